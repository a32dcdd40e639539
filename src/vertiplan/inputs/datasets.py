"""`tntp:NAME`: folders of the public collection Transportation Networks for Research."""

from __future__ import annotations

import os
from importlib import resources
from pathlib import Path

from vertiplan.basics.control import log
from vertiplan.basics.errors import InputError, suggest

PREFIX = "tntp:"
COMMIT = "d1639b4ef218c17928ba573e806ddf8ba5e7ae6d"
URL = f"https://raw.githubusercontent.com/bstabler/TransportationNetworks/{COMMIT}/"
CREDIT = (
    "Data: Transportation Networks for Research Core Team, Transportation Networks for Research, "
    "https://github.com/bstabler/TransportationNetworks. For academic research only."
)


def registry() -> dict[str, str]:
    """The SHA-256 of each file at the pinned commit, by its path in the collection."""
    text = resources.files("vertiplan.inputs").joinpath("tntp_registry.txt").read_text("utf-8")
    return dict(line.split() for line in text.splitlines())


def dataset(name: str) -> Path:
    """The folder of a data set: under $VERTIPLAN_DATA, or else downloaded into the cache."""
    local = Path(os.environ["VERTIPLAN_DATA"]) if os.environ.get("VERTIPLAN_DATA") else None
    at_hand = [f.name for f in local.iterdir() if f.is_dir()] if local and local.is_dir() else []
    if local and name in at_hand:
        return local / name
    known = registry()
    files = {path: digest for path, digest in known.items() if path.startswith(f"{name}/")}
    if not files:
        names = sorted({path.split("/")[0] for path in known} | set(at_hand))
        raise InputError(
            f"There is no data set '{name}'.",
            f"{suggest(name, names)} For others, set VERTIPLAN_DATA to a copy of the collection.",
        )
    return _download(files) / name


def cache_folder() -> Path:
    if named := os.environ.get("VERTIPLAN_CACHE"):
        return Path(named)
    from platformdirs import user_cache_dir

    return Path(user_cache_dir("vertiplan"))


def _download(files: dict[str, str]) -> Path:
    import pooch

    cache = cache_folder() / COMMIT[:12]
    url = os.environ.get("VERTIPLAN_DATA_URL", URL).rstrip("/") + "/"
    store = pooch.create(cache, url, registry=files)
    pooch.get_logger().setLevel("WARNING")
    for path in files:
        if not (cache / path).exists():
            log.info(f"Downloading {path}")
        try:
            store.fetch(path, downloader=pooch.HTTPDownloader(timeout=30))
        except ValueError:
            raise InputError(
                f"The download of {url}{path} does not match its recorded hash, and was discarded.",
                "Try again, or set VERTIPLAN_DATA to a copy of the collection.",
            ) from None
        except OSError as error:
            raise InputError(
                f"{url}{path} could not be downloaded into {cache} ({type(error).__name__}).",
                "Check the connection, or set VERTIPLAN_DATA to a copy of the collection.",
            ) from None
    return cache
