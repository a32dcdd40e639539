"""Writing files so that a crash never leaves half of a result."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vertiplan.basics.errors import InputError
from vertiplan.outputs.files.locking import locked, patiently

_DRAFT, _READY, _LISTING = ".vertiplan-draft", ".vertiplan-ready", ".vertiplan-files"
_EARLIER = ".earlier"
"""Within a ready result: copies of the files that it has replaced so far."""
CALIBRATION_FILE = "calibration.json"
RESULT_FILES = (
    "result.json",
    "report.html",
    "links.csv",
    "nodes.csv",
    "sites.csv",
    "sites.geojson",
    "zones.csv",
    "zones.geojson",
)


def jsonable(value: Any) -> Any:
    """Plain data. JSON has no infinity, so a number that is not finite becomes null."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def json_bytes(document: object) -> bytes:
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        raise InputError(
            f"Cannot write here: {'a file is in the way' if blocked else error.strerror}.",
            "Choose another place, or close the program that has the file open.",
            path,
        ) from None


def prepare(folder: Path, names: Collection[str] = RESULT_FILES) -> None:
    """Make sure that these files can be written, before the work that produces them."""
    with writing(folder), locked(folder):
        recover(folder)
        ours, is_calibration = _listed(folder), CALIBRATION_FILE in names
        if ours and is_calibration != (CALIBRATION_FILE in ours):
            held = "the results of a plan" if is_calibration else "a calibrated scenario"
            raise InputError(f"This folder holds {held}.", "Choose another folder.", folder)
        # A copied result may have lost its hidden list.
        if ours or is_calibration or not _holds_a_result(folder):
            for name in names:
                if name not in ours and (folder / name).exists():
                    mend = "Choose an empty folder, or one that holds an earlier result."
                    raise InputError(
                        "Results would replace this file of yours.", mend, folder / name
                    )
        shutil.rmtree(folder / _DRAFT, ignore_errors=True)
        (folder / _DRAFT).mkdir()
        (folder / _DRAFT).rmdir()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, with the same suffix, that replaces it once it is whole."""
    draft = path.with_name(f".draft-{os.getpid()}-{path.name}")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            patiently(draft.replace, path)
        finally:
            with suppress(OSError):
                draft.unlink()


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace a folder's result with these files, all or nothing. Other files stay.

    The files are drafted in a hidden folder, and one rename marks the draft as ready. A crash
    before it leaves the old result; after it, the next reader or writer finishes the move.
    """
    with writing(folder), locked(folder):
        prepare(folder, files)
        try:
            for name, content in {**files, _LISTING: "\n".join(files).encode()}.items():
                path = folder / _DRAFT / name
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            patiently((folder / _DRAFT).rename, folder / _READY)
        finally:
            shutil.rmtree(folder / _DRAFT, ignore_errors=True)
        recover(folder)


def recover(folder: Path) -> None:
    """Finish moving a ready result into place or, if a file cannot be replaced, take it back."""
    ready = folder / _READY
    if not ready.is_dir():
        return
    with locked(folder, wait_seconds=30):
        if (ready / _LISTING).exists():
            names, earlier = _listed(ready), _listed(folder)
            for number, name in enumerate(names):
                try:
                    _move_in(folder, name)
                except OSError as error:
                    _take_back(folder, names[:number])
                    raise InputError(
                        f"This file cannot be replaced: {error.strerror}. The earlier result is "
                        "as it was.",
                        "Close the program that has it open, and run the command again. Plans that "
                        "were evaluated are kept.",
                        folder / name,
                    ) from None
            _remove(folder, set(earlier) - set(names))
            patiently((ready / _LISTING).replace, folder / _LISTING)
        shutil.rmtree(ready, ignore_errors=True)


def _move_in(folder: Path, name: str) -> None:
    new, place, copy = folder / _READY / name, folder / name, folder / _READY / _EARLIER / name
    if new.exists():
        if place.is_file():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(place, copy)
        place.parent.mkdir(parents=True, exist_ok=True)
        patiently(new.replace, place)


def _take_back(folder: Path, names: list[str]) -> None:
    """Each new file goes back first, so that a crash on the way still leaves one whole result."""
    ready = folder / _READY
    for name in names:
        patiently((folder / name).replace, ready / name)
        if (ready / _EARLIER / name).exists():
            patiently((ready / _EARLIER / name).replace, folder / name)
    (ready / _LISTING).unlink()
    shutil.rmtree(ready, ignore_errors=True)


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            with suppress(OSError):
                (folder / name).unlink()
                for parent in Path(name).parents[:-1]:
                    (folder / parent).rmdir()


def _listed(folder: Path) -> list[str]:
    listing = folder / _LISTING
    names = listing.read_text("utf-8", errors="replace").splitlines() if listing.exists() else []
    return [name for name in names if not Path(name).is_absolute() and ".." not in Path(name).parts]


def _holds_a_result(folder: Path) -> bool:
    path = folder / "result.json"
    return path.is_file() and b'"problem_sha256"' in path.read_bytes()
