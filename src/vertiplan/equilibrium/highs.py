"""Programs handed to HiGHS."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from vertiplan.basics.errors import SolverError
from vertiplan.basics.values import Bools, Floats

Status = highspy.HighsModelStatus
OK = highspy.HighsStatus.kOk
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)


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
    solver.passModel(
        cost.size, matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize), 0.0, cost, *columns, *rows,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32),
        matrix.data.astype(float), kinds.astype(np.int32),
    )  # fmt: skip


def solution(solver: Any, what: str) -> Floats:
    """The values of the columns, of a program that must have an optimum."""
    if (status := solver.getModelStatus()) != Status.kOptimal:
        reason = solver.modelStatusToString(status).lower()
        raise SolverError(f"{what} could not be solved for: HiGHS reports '{reason}'.")
    return np.array(solver.getSolution().col_value)
