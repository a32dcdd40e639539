"""Programs handed to HiGHS."""

from __future__ import annotations

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from vertiplan.basics.errors import SolverError
from vertiplan.basics.values import Bools, Floats

Status = highspy.HighsModelStatus
OK = highspy.HighsStatus.kOk
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_LOADED_IN = os.getpid()


def new_solver(**options: object) -> Any:
    """A silent solver. Its thread count is left alone: HiGHS fixes that once for a process."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def pass_program(
    solver: Any,
    cost: Floats,
    matrix: Any,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    integer: Bools | None = None,
) -> None:
    """Load `min cost x` with bounds (lower, upper) on `matrix x` and on `x`."""
    matrix = csc_array(matrix)
    kinds = np.zeros(cost.size) if integer is None else integer
    status = solver.passModel(
        cost.size, matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize), 0.0, cost, *columns, *rows,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32),
        matrix.data.astype(float), kinds.astype(np.int32),
    )  # fmt: skip
    accepted(status, "the program")


def accepted(status: Any, what: str) -> None:
    """HiGHS answers a call that it cannot carry out with a status, and goes on without it."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refuses {what}: some of its numbers are too large or too small.")


def run(solver: Any) -> None:
    """HiGHS keeps helper threads for each thread that calls it. A forked child inherits the list of
    them but not the threads, and would wait for ever. So there it is called from a new thread.
    """
    processes = sys.modules.get("multiprocessing")
    if os.getpid() != _LOADED_IN or (processes and processes.parent_process()):
        _own_thread(os.getpid()).submit(solver.run).result()
    else:
        solver.run()


@cache
def _own_thread(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "vertiplan-highs")


def is_solved(solver: Any, what: str, otherwise: tuple[Any, ...] = INFEASIBLE) -> bool:
    """Runs it. False for a status among `otherwise`, and an error for any other but optimal."""
    run(solver)
    if solver.getModelStatus() in otherwise:
        return False
    solution(solver, what)
    return True


def unit_rows(rows: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """Each scaled to a largest entry of 1, so that the user's unit of cost cannot matter."""
    size = np.abs(rows).max(axis=1, initial=0)
    size = np.where(size > 0, size, 1)
    with np.errstate(over="ignore"):
        return rows / size[:, None], limits / size


def solution(solver: Any, what: str) -> Floats:
    """The values of the columns, of a program that must have an optimum."""
    if (status := solver.getModelStatus()) != Status.kOptimal:
        reason = solver.modelStatusToString(status).lower()
        raise SolverError(f"{what} could not be solved for: HiGHS reports '{reason}'.")
    return np.array(solver.getSolution().col_value)
