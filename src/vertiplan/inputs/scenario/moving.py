"""A scenario for another folder, from which it names the same files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from vertiplan.inputs import datasets
from vertiplan.inputs.scenario.schema import FILE_KEYS


def moved_scenario(text: str, old_folder: Path, new_folder: Path) -> Any:
    """As a document of tomlkit's, which can be changed and keeps its comments."""
    import tomlkit

    document = tomlkit.parse(text.rstrip("\n") + "\n")
    _move_paths(document, old_folder, new_folder.resolve())
    return document


def _move_paths(document: Any, old_folder: Path, new_folder: Path) -> None:
    def moved(name: str) -> str:
        path = Path(name.replace("\\", "/"))
        if name.startswith((datasets.PREFIX, "~")) or path.is_absolute():
            return name
        try:
            return Path(os.path.relpath(_located(old_folder, path), new_folder)).as_posix()
        except ValueError:  # On another drive.
            return (old_folder / path).as_posix()

    for name, keys in FILE_KEYS.items():
        found = document.get(name, []) if name else document
        for table in found if isinstance(found, list) else [found]:
            for key in filter(table.__contains__, keys):
                if isinstance(value := table[key], str):
                    table[key] = moved(value)
                elif all(isinstance(item, str) for item in value):
                    table[key] = [moved(item) for item in value]


def _located(folder: Path, path: Path) -> Path:
    """The file's own name stays as it is, since its format goes by it."""
    return (
        (folder / path).resolve()
        if path.name in ("", "..")
        else (folder / path.parent).resolve() / path.name
    )
