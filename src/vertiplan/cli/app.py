"""The `vertiplan` command."""

from __future__ import annotations

import gc
import io
import sys
from typing import Annotated

import typer

from vertiplan._version import __version__
from vertiplan.cli import calibrating, exploring, planning, preparing, reviewing, startup
from vertiplan.cli.options import with_groups

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    planning.demo,
    preparing.init,
    preparing.check,
    calibrating.calibrate,
    preparing.candidates,
    planning.solve,
    planning.evaluate,
    planning.sweep,
    planning.compare,
    planning.stress,
    exploring.explore,
    reviewing.report,
    reviewing.verify,
):
    app.command()(with_groups(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vertiplan {__version__}")
        raise typer.Exit


@app.callback()
def vertiplan(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Where to build vertiports, and how big. Start with: vertiplan demo"""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A site's name may not fit the code page.
            stream.reconfigure(errors="backslashreplace")
    startup.before_any_import()
    try:
        app(prog_name="vertiplan")
    finally:
        gc.freeze()  # Spares one more scan of every object, at exit.
