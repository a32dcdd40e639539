"""The path LP over the known routes, kept warm in HiGHS.

A column moves trips from a pair's key route to another route, so it holds only the difference
of the two. A pair gets a row once it has two such columns; until then a bound does the job. A
resource gets a row once it is overloaded, and with it a column that buys overflow at a price.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, vstack

from vertiplan.equilibrium.highs import OK, Status, new_solver
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.model.errors import SolverError
from vertiplan.model.values import Floats, Ints

TOLERANCE = 1e-9
"""In trips and in minutes."""
ROUTES_PER_ROUND = 1500


class Master:
    """Its arrays are by resource, except `flow`, which is by other route."""

    def __init__(self, routes: RouteSet, time: Floats, price: Floats) -> None:
        self._routes, self._time, self._price = routes, time, price
        self._solver = new_solver(
            presolve="off",
            simplex_scale_strategy=0,  # Every coefficient is 1 or 2 already.
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights are slow to set up.
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
        )
        self._key_load = routes.load(np.zeros(len(routes)))
        self._capacity = np.full(time.size, np.inf)
        self._matrix = csr_array((0, time.size))
        self._transposed, self._value = self._matrix.T, np.zeros(0)
        self._route_column = np.zeros(0, np.int32)
        self._pair_row = np.full(routes.instance.trips.size, -1, np.int32)
        self._row = np.full(time.size, -1, np.int32)
        self._overflow_column = np.full(time.size, -1, np.int32)
        self._limited = np.zeros(0, np.intp)
        self.flow, self.load = np.zeros(0), self._key_load
        self.delay, self.overflow = np.zeros(time.size), np.zeros(time.size)
        self.add_routes()

    def set_capacity(self, capacity: Floats) -> None:
        changed = self._limited[capacity[self._limited] != self._capacity[self._limited]]
        self._capacity = capacity
        room = (capacity - self._key_load)[changed]
        self._solver.changeRowsBounds(
            changed.size, self._row[changed], np.full(changed.size, -np.inf), room
        )

    def set_costs(self, time: Floats, price: Floats) -> None:
        """Change each resource's free time, and the price of overflowing it."""
        self._time, self._price = time, price
        columns = np.append(self._route_column, self._overflow_column[self._limited])
        costs = np.append(self.detour(np.zeros(time.size)), price[self._limited])
        self._solver.changeColsCost(columns.size, columns, costs)

    def thin_routes(self, rounds: int) -> bool:
        """Keep the most telling of the new routes, if they are many. Says whether any were dropped.

        Thousands of pairs can share one detour, and all want it once it is a hair quicker. A few
        of them are enough to stop the delays from tipping that way, and the rest slow the LP.
        """
        routes, known = self._routes, self._route_column.size
        most = max(ROUTES_PER_ROUND, routes.instance.trips.size // 70)
        if len(routes) - known <= most:
            return False
        by_saving = np.argsort(-routes.saving, kind="stable")[: 10 * most]
        detour = routes.tags(known)[by_saving]
        order = np.argsort(detour, kind="stable")
        rank = np.arange(order.size) - np.searchsorted(detour[order], detour[order])
        chosen = np.sort(order[rank < 2 * 1.3 ** min(rounds, 100)])[: most + known // 8]
        routes.keep_newest(known, by_saving[chosen])
        return chosen.size < routes.saving.size

    def add_routes(self) -> bool:
        """Take in the routes that were found since the last call. Says whether there were any."""
        routes, known = self._routes, self._route_column.size
        if len(routes) == known:
            return False
        new, pair = routes.columns(slice(known, None)), routes.pair[known:]
        self._add_pair_rows(known)
        count = pair.size
        column = np.append(np.repeat(np.arange(count), np.diff(new.indptr)), np.arange(count))
        row = np.append(self._row[new.indices], self._pair_row[pair])
        start, row, value = _grouped(column, row, np.append(new.data, np.ones(count)), count)
        first = self._solver.getNumCol()
        self._solver.addCols(
            count, new @ self._time, np.zeros(count), routes.instance.trips[pair],
            row.size, start, row, value,
        )  # fmt: skip
        self._route_column = np.append(self._route_column, _run(first, count))
        self._matrix = csr_array(vstack([self._matrix, new], format="csr"))
        self._transposed = self._matrix.T
        self.flow = np.append(self.flow, np.zeros(count))
        return True

    def _add_pair_rows(self, known: int) -> None:
        pair = self._routes.pair
        pairs, count = np.unique(pair[self._pair_row[pair] < 0], return_counts=True)
        pairs, first = pairs[count > 1], self._solver.getNumRow()
        if pairs.size == 0:
            return
        self._pair_row[pairs] = _run(first, pairs.size)
        start, column, value = _grouped(
            self._pair_row[pair[:known]] - first, self._route_column, np.ones(known), pairs.size
        )
        self._solver.addRows(
            pairs.size, np.full(pairs.size, -np.inf), self._routes.instance.trips[pairs],
            column.size, start, column, value,
        )  # fmt: skip

    def limit(self, resources: Ints) -> None:
        """Give these resources their rows."""
        count, first = resources.size, self._solver.getNumRow()
        rows = self._row[resources] = _run(first, count)
        matrix = self._matrix
        start, column, value = _grouped(
            self._row[matrix.indices] - first,
            np.repeat(self._route_column, np.diff(matrix.indptr)),
            matrix.data,
            count,
        )
        room = (self._capacity - self._key_load)[resources]
        self._solver.addRows(
            count, np.full(count, -np.inf), room, column.size, start, column, value
        )
        self._overflow_column[resources] = _run(self._solver.getNumCol(), count)
        self._solver.addCols(
            count, self._price[resources], np.zeros(count), np.full(count, np.inf),
            count, _run(0, count), rows, np.full(count, -1.0),
        )  # fmt: skip
        self._limited = np.append(self._limited, resources)

    def solve(self) -> None:
        """Solve over the known routes, adding rows until every capacity is accounted for."""
        while True:
            if self._solver.getNumCol():
                self._run_solver()
            overloaded = np.flatnonzero((self.load > self._capacity + TOLERANCE) & (self._row < 0))
            if overloaded.size == 0:
                return
            self.limit(overloaded)

    def _run_solver(self) -> None:
        solver = self._solver
        solver.run()
        if solver.getModelStatus() != Status.kOptimal:
            solver.clearSolver()  # The warm basis may have gone bad; a cold start mends that.
            solver.run()
        if solver.getModelStatus() != Status.kOptimal:
            raise SolverError(
                f"HiGHS could not solve the path LP ({solver.getModelStatus().name}). "
                "Check the network for extreme times or capacities."
            )
        solution, limited = solver.getSolution(), self._limited
        value = self._value = np.maximum(np.fromiter(solution.col_value, float), 0)
        self.flow = value[self._route_column]
        self.load = self._key_load + self._transposed @ self.flow
        self.delay, self.overflow = np.zeros(self._row.size), np.zeros(self._row.size)
        self.overflow[limited] = value[self._overflow_column[limited]]
        dual = -np.fromiter(solution.row_dual, float)[self._row[limited]]
        self.delay[limited] = np.where(dual > 1e-12, np.minimum(dual, self._price[limited]), 0)

    def slide(self, capacity: Floats) -> tuple[Floats, Floats, Floats] | None:
        """The flows, loads and overflows that the last basis gives for nearby capacities.

        They are optimal, with the same delays. None if that basis does not fit them.
        """
        solver, limited, routes = self._solver, self._limited, self._routes
        value = self._value.copy()
        if limited.size:
            change = np.zeros(solver.getNumRow())
            change[self._row[limited]] = capacity[limited] - self._capacity[limited]
            (listed, basic), (solved, step) = (
                solver.getBasicVariables(),
                solver.getBasisSolve(change),
            )
            if not listed == solved == OK:
                return None
            value[basic[basic >= 0]] += step[basic >= 0]
        flow, overflow = value[self._route_column], np.zeros(capacity.size)
        overflow[limited] = value[self._overflow_column[limited]]
        load = self._key_load + self._transposed @ flow
        taken = np.bincount(routes.pair, flow, routes.instance.trips.size)
        excesses = -value, load - overflow - capacity, taken - routes.instance.trips
        if any((excess > TOLERANCE).any() for excess in excesses):
            return None
        return np.maximum(flow, 0), load, np.maximum(overflow, 0)

    def detour(self, delay: Floats) -> Floats:
        """How much longer each other route takes than its key route, with these delays."""
        return np.asarray(self._matrix @ (self._time + delay))


def _run(first: int, count: int) -> Ints:
    return np.arange(first, first + count, dtype=np.int32)


def _grouped(group: Ints, index: Ints, value: Floats, groups: int) -> tuple[Ints, Ints, Floats]:
    """Entries in the compressed form that HiGHS takes, less those with a negative number."""
    keep = np.flatnonzero((group >= 0) & (index >= 0))
    keep = keep[np.argsort(group[keep], kind="stable")]
    start = np.searchsorted(group[keep], np.arange(groups))
    return start.astype(np.int32), index[keep].astype(np.int32), value[keep]
