"""The command that opens a live map."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from vertiplan.basics.errors import InputError
from vertiplan.cli import arguments as the
from vertiplan.cli.options import Gap
from vertiplan.cli.startup import before_scipy
from vertiplan.cli.terminal import say, tell, working

if TYPE_CHECKING:
    from vertiplan.explore.server import Server


def explore(
    sources: Annotated[
        list[Path],
        Argument(
            help="A scenario, or a saved result to start from, or both.", metavar="SCENARIO|DIR..."
        ),
    ],
    plan: Annotated[
        str | None,
        Option(
            help="A plan to start from, such as Z1=600,Z20=1200, or a saved result.", metavar="PLAN"
        ),
    ] = None,
    out: Annotated[
        Path, Option(help="Each plan that you save gets a new folder in this one.", metavar="DIR")
    ] = Path("what-if"),
    port: Annotated[
        int, Option(help="If it is taken, a free one is used.", min=0, max=65535)
    ] = 8642,
    browser: Annotated[bool, Option(help="Open the page, or only print its link.")] = True,
    gap: Gap = None,
) -> None:
    """Ask "what if?" on a live map, in your browser."""
    with working():
        before_scipy()
        from vertiplan.explore.starting import server_for

        scenarios = [path for path in sources if path.suffix == ".toml"]
        starts: list[Path | dict[str, float]] = [p for p in sources if p not in scenarios]
        if plan is not None:
            starts.append(Path(plan) if plan and os.path.isdir(plan) else the.parse_plan(plan))
        if scenarios[1:] or starts[1:]:
            raise InputError(
                "Give one scenario, and at most one plan or saved result to start from.",
                "Write: vertiplan explore SCENARIO DIR",
            )
        scenario, start = next(iter(scenarios), None), next(iter(starts), None)
        server = server_for(scenario, start, out=out, port=port, gap=gap)
    _serve(server, browser)


def _serve(server: Server, opens_browser: bool) -> None:
    import asyncio
    import signal
    import threading
    import webbrowser

    def announce() -> None:
        tell(
            "The map is ready. Ctrl-C ends it. Anyone on this machine who has its link can use it:"
        )
        say(server.link)
        if opens_browser:  # A browser in the terminal would not come back.
            threading.Thread(target=webbrowser.open, args=[server.link], daemon=True).start()

    async def until_ctrl_c() -> None:
        loop, ended = asyncio.get_running_loop(), asyncio.Event()

        def end(*_: object) -> None:
            if ended.is_set():  # The second does not wait for the solver.
                os._exit(130)
            loop.call_soon_threadsafe(ended.set)

        for kind in (signal.SIGINT, signal.SIGTERM):
            signal.signal(kind, end)
        await server.run(ended, announce)

    asyncio.run(until_ctrl_c())
    tell("Stopped.")
