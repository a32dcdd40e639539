"""Saved results, read back."""

from __future__ import annotations

import json
import os
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vertiplan.basics.errors import InputError, choice
from vertiplan.inputs.files import require
from vertiplan.inputs.reading import Reading
from vertiplan.outputs.files.publishing import recover, writing
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.provenance import scenario_seen_from
from vertiplan.outputs.result.records import FORMAT_VERSION, BreakEven, Record
from vertiplan.outputs.result.result import PARTS, Result
from vertiplan.outputs.result.sweep import PLOTS, Sweep, folder_name

_MEND = "Restore the result's files, or compute it again."


def result_folder(path: str | os.PathLike[str]) -> Path:
    folder = require(Path(path))
    folder = folder if folder.is_dir() else folder.parent
    with writing(folder):
        recover(folder)
    if not (folder / "result.json").exists():
        raise InputError("There is no result here.", "Give the folder that --out wrote.", folder)
    return folder


def load_result(folder: str | os.PathLike[str]) -> Result | Sweep:
    """What `save` or `--out` wrote. The inputs are not needed."""
    folder = result_folder(folder)
    path = folder / "result.json"
    document = read_document(folder)
    try:
        if "results" not in document:
            return _result(document, folder)
        varies = choice("kind of sweep", document.get("varies", "budget"), tuple(PLOTS))
        results = [
            _result(one, folder / folder_name(varies, number, one))
            for number, one in enumerate(document["results"])
        ]
        infeasible = {one[varies]: str(one["message"]) for one in document["infeasible"]}
        break_even = TypeAdapter(tuple[BreakEven, ...]).validate_python(
            document.get("break_even", ())
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{first['msg']}.", _MEND, path, ".".join(map(str, first["loc"]))
        ) from None
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError("This is not a result of vertiplan.", _MEND, path) from None
    if not results:
        raise InputError("The sweep has no results.", _MEND, path)
    return Sweep(tuple(results), infeasible, varies, break_even)


def load_record(folder: str | os.PathLike[str]) -> Record:
    """The figures of one saved plan, without its tables."""
    folder = result_folder(folder)
    if "results" in (document := read_document(folder)):
        raise InputError("This holds several plans.", "Give one of the folders inside it.", folder)
    try:
        return _records().validate_python(document)
    except ValidationError:
        raise InputError(
            "This is not a result of vertiplan.", _MEND, folder / "result.json"
        ) from None


def read_document(folder: Path) -> dict[str, Any]:
    path = folder / "result.json"
    try:
        document = json.loads(Reading().text(path, "utf-8"))
    except json.JSONDecodeError as error:
        raise InputError(
            f"This is not valid JSON: {error.msg}.", _MEND, path, error.lineno
        ) from None
    version = document.get("version") if isinstance(document, dict) else None
    if version != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        raise InputError(
            f"The result has format version {version}, and this release reads {FORMAT_VERSION}.",
            "Upgrade vertiplan." if newer else _MEND,
            path,
        )
    return document


@cache
def _records() -> TypeAdapter[Record]:
    return TypeAdapter(Record)


def _result(document: dict[str, Any], folder: Path) -> Result:
    return _with_details(_records().validate_python(document), folder)


def _with_details(record: Record, folder: Path) -> Result:
    routes = ("plan",) if record.baseline is None else ("plan", "baseline")
    parts: dict[str, Any] = {
        key: tuple(
            _with_details(r, folder / f"{word}-{n}") for n, r in enumerate(getattr(record, key), 1)
        )
        for key, word in PARTS.items()
    }
    details = Details.read(folder, () if record.conditions or record.daily else routes)
    return Result(**vars(record) | parts, _details=details, _scenario=scenario_seen_from(folder))
