import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.towns import TOWN_FILES, edit
from vertiplan import InputError, load
from vertiplan.inputs import datasets


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Serves the town as the data set `Town`, on this machine."""
    files = {f"Town/{name}": text.encode() for name, text in TOWN_FILES.items() if "_" in name}
    hashes = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.asked.append(self.path)
            content = files.get(self.path[1:])
            self.send_response(200 if content else 404)
            self.end_headers()
            self.wfile.write(content or b"")

    httpd = HTTPServer(("127.0.0.1", 0), Handler)
    httpd.files, httpd.asked = files, []
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(datasets, "registry", lambda: hashes)
    monkeypatch.delenv("VERTIPLAN_DATA", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("VERTIPLAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("VERTIPLAN_DATA_URL", f"http://127.0.0.1:{httpd.server_port}")
    yield httpd
    httpd.shutdown()
    httpd.server_close()


@pytest.fixture
def scenario(town):
    return edit(town, '"."', '"tntp:Town"')


def test_a_data_set_is_downloaded_once(server, scenario):
    assert len(load(scenario).network) == 7
    assert load(scenario).source.files[0].name == "tntp:Town/town_node.tntp"
    assert len(server.asked) == 3


def test_a_download_with_the_wrong_hash_is_not_kept(server, scenario, tmp_path):
    server.files["Town/town_net.tntp"] += b"~"
    with pytest.raises(InputError, match="recorded hash"):
        load(scenario)
    assert not list((tmp_path / "cache").rglob("*.tntp"))


def test_a_failed_download_names_the_other_way(server, scenario):
    del server.files["Town/town_trips.tntp"]
    with pytest.raises(InputError, match="VERTIPLAN_DATA"):
        load(scenario)


def test_a_local_copy_comes_first(server, scenario, tmp_path, monkeypatch):
    (tmp_path / "Town").mkdir()
    for path, content in server.files.items():
        (tmp_path / path).write_bytes(content)
    monkeypatch.setenv("VERTIPLAN_DATA", str(tmp_path))
    assert len(load(scenario).network) == 7
    assert server.asked == []


def test_the_registry_matches_the_public_files(data):
    present = {path: sha for path, sha in datasets.registry().items() if (data / path).exists()}
    assert present
    for path, sha in present.items():
        assert hashlib.sha256((data / path).read_bytes()).hexdigest() == sha
