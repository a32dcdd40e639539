import os
from pathlib import Path

import pytest

from vertiplan import InputError
from vertiplan.outputs.files import publishing as files

OLD = {"a.csv": b"old a", "part/b.csv": b"old b", "gone/c.csv": b"old c"}
NEW = {"a.csv": b"new a", "part/b.csv": b"new b"}


def contents(folder):
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {p.as_posix(): (folder / p).read_bytes() for p in paths if not str(p).startswith(".")}


def test_a_new_result_replaces_the_old_one_and_leaves_the_users_files(tmp_path):
    files.publish(tmp_path, OLD)
    (tmp_path / "notes.txt").write_bytes(b"mine")
    files.publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"notes.txt": b"mine"}


@pytest.mark.parametrize("steps", range(7))
def test_a_crash_at_any_step_leaves_one_whole_result(tmp_path, monkeypatch, steps):
    files.publish(tmp_path, OLD)
    done = []

    def failing(real):
        def step(*arguments):
            if len(done) == steps:
                raise SystemExit
            done.append(real(*arguments))

        return step

    with monkeypatch.context() as patch:
        for owner, name in ((os, "fsync"), (Path, "rename"), (Path, "replace")):
            patch.setattr(owner, name, failing(getattr(owner, name)))
        with pytest.raises(SystemExit):
            files.publish(tmp_path, NEW)
    files.recover(tmp_path)
    assert contents(tmp_path) == (OLD if steps < 4 else NEW)


def test_a_file_in_the_way_is_an_input_error(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        files.publish(tmp_path / "out", NEW)
