"""The paper's LP as written, with a variable for each link and destination: the reference."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from vertiplan.basics.values import Floats
from vertiplan.equilibrium.highs import Status, accepted, is_solved, new_solver, pass_program
from vertiplan.equilibrium.reference.matrices import FlowMatrices, flow_matrices
from vertiplan.model.instance import Instance


def primal_rows(m: FlowMatrices) -> tuple[sparse.csr_array, Floats]:
    """The rows `E X`, `X 1 - overflow` and `D X 1`, and the costs, over (vec X, overflow).

    X is stacked destination by destination. Only links with a delay cap have an overflow.
    """
    links, destinations = m.c.size, m.S.shape[1]
    total = sparse.kron(np.ones((1, destinations)), sparse.eye_array(links), format="csr")
    soft = np.isfinite(m.max_delay)
    rows = sparse.block_array(
        [
            [sparse.kron(sparse.eye_array(destinations), m.E, format="csr"), None],
            [total, -sparse.eye_array(links, format="csc")[:, soft]],
            [m.D @ total, None],
        ],
        format="csr",
    )
    return rows, np.append(m.C.T.ravel(), m.max_delay[soft])


def dual_rows(m: FlowMatrices) -> sparse.csr_array:
    """The rows `E' V - (p + D' q) 1'`, which may not exceed c, over (vec V, p, q)."""
    return sparse.csr_array(primal_rows(m)[0][:, : m.c.size * m.S.shape[1]].T) @ sparse.diags_array(
        np.append(np.ones(m.S.size), -np.ones(m.c.size + m.D.shape[0]))
    )


class ArcLP:
    """Stays warm from plan to plan, since only the sites' capacities change."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._m = m = flow_matrices(instance)
        rows, cost = primal_rows(m)
        supply, limits = m.S.T.ravel(), np.append(m.f, np.zeros(instance.pads))
        self._solver = new_solver(
            primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9
        )
        pass_program(
            self._solver,
            cost,
            rows,
            (np.append(supply, np.full(limits.size, -np.inf)), np.append(supply, limits)),
            (np.zeros(cost.size), np.full(cost.size, np.inf)),
        )
        self._site_rows = (supply.size + m.f.size + np.arange(instance.pads)).astype(np.int32)

    def solve(self, g: Floats) -> tuple[float, float] | None:
        """The LP's value, and the loading under whichever duals HiGHS returns."""
        solver, g = self._solver, self._instance.pad_capacity(g)
        lower = np.full(g.size, -np.inf)
        accepted(solver.changeRowsBounds(g.size, self._site_rows, lower, g), "the capacities")
        if not is_solved(solver, "The arc LP"):
            return None
        V = np.array(solver.getSolution().row_dual)[: self._m.S.size]
        return solver.getObjectiveValue(), float(V @ self._m.S.T.ravel())

    def loading_range(self, g: Floats) -> tuple[float, float] | None:
        """The least and the greatest `tr(V' S)` over all optimal duals."""
        if (solved := self.solve(g)) is None:
            return None
        m, limited, g = self._m, np.isfinite(self._m.f), self._instance.pad_capacity(g)
        loading = np.append(m.S.T.ravel(), np.zeros(m.c.size + g.size))
        dual_value = np.concatenate([m.S.T.ravel(), -np.where(limited, m.f, 0), -g])
        rows = sparse.vstack([dual_rows(m), sparse.csr_array(dual_value[None])])
        times = m.C.T.ravel()
        row_bounds = (
            np.append(np.full(times.size, -np.inf), solved[0] * (1 - 1e-13)),
            np.append(times, np.inf),
        )
        free = np.full(m.S.size, np.inf)
        bounds = (
            np.append(-free, np.zeros(m.c.size + g.size)),
            np.concatenate([free, np.where(limited, m.max_delay, 0), np.full(g.size, np.inf)]),
        )
        ends = []
        for sign in (1, -1):
            solver = new_solver()
            pass_program(solver, sign * loading, rows, row_bounds, bounds)
            unbounded = (Status.kUnbounded, Status.kUnboundedOrInfeasible)
            bounded = is_solved(solver, "The arc LP's dual", unbounded)
            ends.append(sign * solver.getObjectiveValue() if bounded else np.inf)
        return ends[0], ends[1]
