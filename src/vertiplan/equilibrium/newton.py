"""Newton's step on all the routes in use at once.

Gradient projection moves one pair at a time. Where pairs must trade places in a full vertiport,
none can move alone, and it crawls. This step makes the trade.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from vertiplan.equilibrium.paths.bundles import Bundles
from vertiplan.model.values import Floats

MOST_ROUTES = 1000
"""The step is dense, so only the fullest so many take part."""
MOST_EMPTIED = 6


def newton_step(bundles: Bundles, time: Floats, slope: Floats) -> Floats:
    """A change of the detours' flows that saves time, and leaves no flow negative."""
    detours, count = bundles.flow.size, bundles.trips.size
    # The key routes follow the detours. Each route in use trades with the fullest of its bundle.
    owner = np.append(bundles.owner, np.arange(count))
    flow = np.append(bundles.flow, bundles.key_flow())
    used = np.flatnonzero(flow > 1e-12 * bundles.trips[owner])
    used = used[np.lexsort((-flow[used], owner[used]))]
    leads = np.diff(owner[used], prepend=-1) != 0
    free, fullest = used[~leads], used[leads][np.cumsum(leads) - 1][~leads]
    chosen = np.argsort(-flow[free], kind="stable")[:MOST_ROUTES]
    if chosen.size == 0:
        return np.zeros(detours)
    routes, place = np.unique(np.append(free[chosen], fullest[chosen]), return_inverse=True)
    signs, row = np.repeat([1.0, -1.0], chosen.size), np.tile(np.arange(chosen.size), 2)
    trades = csr_array((signs, (row, place)))
    real = routes[routes < detours]
    uses = trades[:, : real.size] @ bundles.columns[real]
    curvature = (uses.multiply(slope) @ uses.T).toarray()
    change = np.zeros(detours)
    change[real] = _descend(curvature, uses @ time, trades, flow[routes])[: real.size]
    return change


def _descend(curvature: Floats, gradient: Floats, trades: csr_array, flow: Floats) -> Floats:
    """Go down the quadratic. A trade ends once it has emptied a route, and the rest go on."""
    # Where times are flat, this makes the step long instead of infinite.
    floor = 1e-10 * curvature.diagonal() + 1e-6 * np.abs(gradient).max() / flow.max() + 1e-300
    curvature = curvature + np.diag(floor)
    spread, change = trades.T.tocsr(), np.zeros(flow.size)
    going = np.ones(gradient.size, dtype=bool)
    for _ in range(MOST_EMPTIED):
        step = np.zeros(gradient.size)
        factor = cho_factor(curvature[np.ix_(going, going)], check_finite=False)
        step[going] = -cho_solve(factor, gradient[going], check_finite=False)
        move, left = spread @ step, np.maximum(flow + change, 0)
        emptied = np.flatnonzero(left + move < 0)
        if emptied.size == 0:
            return np.asarray(change + move)
        shares = left[emptied] / -move[emptied]
        change += shares.min() * move
        gradient = gradient + shares.min() * (curvature @ step)
        first = emptied[shares.argmin()]
        going[spread.indices[spread.indptr[first] : spread.indptr[first + 1]]] = False
        if not going.any():
            break
    return change
