"""HiGHS's MIP solver in a process of its own.

HiGHS holds off Ctrl-C and can overrun its time limit by minutes. A process can be ended at any
moment, and by then it has sent its best solution and its bound.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from vertiplan.basics.control import Stop, progress
from vertiplan.basics.errors import SolverError
from vertiplan.basics.values import Floats
from vertiplan.equilibrium.highs import INFEASIBLE, Status, new_solver, pass_program

if TYPE_CHECKING:
    from vertiplan.siting.milp.formulation import Program


@dataclass
class Answer:
    status: str = "stopped"
    """Or else optimal, infeasible, or HiGHS's word for a failure."""
    solution: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf


def solve(program: Program, stop: Stop, cutoff: float = np.inf) -> Answer:
    """Solutions with an objective above `cutoff` are of no interest."""
    answer, news = Answer(), queue.SimpleQueue[dict[str, Any] | None]()
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    # In a group of its own, so that Ctrl-C is ours to handle. Windows has its own flag for that.
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    child = subprocess.Popen(
        command, env=environment, start_new_session=True, creationflags=group, **pipes
    )
    assert child.stdin is not None
    listener = threading.Thread(target=_listen, args=(child.stdout, news), daemon=True)
    try:
        listener.start()
        with contextlib.suppress(OSError):  # On Windows, a dead pipe is no BrokenPipeError.
            pickle.dump((vars(program), cutoff), child.stdin)
            child.stdin.flush()
        while answer.status == "stopped" and not stop.due:
            best = "no plan yet" if answer.solution is None else f"best {answer.objective:,.0f}"
            task = "Solving the MILP" if cutoff == np.inf else "Looking for a cheaper tie"
            progress(f"{task} ({best}, bound {max(answer.bound, 0):,.0f})")
            with contextlib.suppress(queue.Empty):
                if (update := news.get(timeout=0.05)) is None:
                    raise SolverError("The MILP solver ended early; it may have run out of memory.")
                vars(answer).update(update)
    finally:
        child.kill()
        with contextlib.suppress(OSError):
            child.stdin.close()  # In a Windows venv, what was killed is only the launcher.
        child.wait()
        listener.join()
    return answer


def _listen(pipe: IO[bytes], news: queue.SimpleQueue[dict[str, Any] | None]) -> None:
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            news.put(pickle.load(pipe))
    news.put(None)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must stay out of the pipe.
    program, cutoff = pickle.load(sys.stdin.buffer)

    def die_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    def send(**update: object) -> None:
        out.write(pickle.dumps(update))
        out.flush()

    def improved(event: Any) -> None:
        data = event.data_out
        send(solution=np.array(data.mip_solution), objective=data.objective_function_value)

    threading.Thread(target=die_with_parent, daemon=True).start()
    # A binary that is off by the tolerance frees mu times as much of the duality constraint.
    solver = new_solver(mip_rel_gap=1e-9, mip_abs_gap=1e-9, mip_feasibility_tolerance=1e-8)
    solver.setOptionValue("objective_bound", cutoff)
    try:
        pass_program(solver, **program)
    except SolverError as error:
        send(status=str(error))
        os._exit(0)
    solver.cbMipImprovingSolution.subscribe(improved)
    solver.cbMipInterrupt.subscribe(lambda event: send(bound=event.data_out.mip_dual_bound))
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status == Status.kOptimal:
        objective, solution = (
            info.objective_function_value,
            np.array(solver.getSolution().col_value),
        )
        send(status="optimal", solution=solution, objective=objective, bound=objective)
    else:
        send(status="infeasible" if status in INFEASIBLE else status.name)
    os._exit(0)


if __name__ == "__main__":
    _serve()
