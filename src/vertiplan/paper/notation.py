"""The paper's matrices from a problem, and a problem from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Floats, Ints, amounts
from vertiplan.equilibrium.reference.matrices import flow_matrices
from vertiplan.model.air import Flights
from vertiplan.model.problem import Problem
from vertiplan.model.roads.network import Network
from vertiplan.model.roads.traffic import Traffic
from vertiplan.model.rules import Linear, Term
from vertiplan.model.sites import Option, Site
from vertiplan.model.trips.demand import Demand
from vertiplan.siting.milp.formulation import selection_rows
from vertiplan.siting.milp.search import require_plain_classes
from vertiplan.siting.plan_space import PlanSpace


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrices:
    """A problem in the paper's letters. E and D may be sparse. Capacities are trips per hour.

    A zero in G is an option that the site lacks. `v` holds each site's rows of E, counted from
    0: the one that its flights leave and the one that they reach, which differ only at a zone.

    With classes of traveller, S has a column for each class and destination, and so has `c`.
    """

    E: Any
    D: Any
    S: Any
    c: Any
    f: Any
    G: Any
    K: Any
    A: Any = None
    b: Any = None
    g: Any = None
    v: Any = None
    gamma: float | None = None
    omega: float = 0.0
    max_delay_min: float | None = None

    def to_problem(self) -> Problem:
        """Nodes are numbered from 1, and sites named V1, V2 and so on."""
        if np.ndim(self.c) == 2:
            raise InputError(
                "Matrices with a column of c for each class cannot be turned back into a problem.",
                "Build the Problem with its travellers instead.",
            )
        E, D = (sparse.csc_array(_matrix(name, getattr(self, name)), dtype=float) for name in "ED")
        S, G, K = (_dense(name, getattr(self, name)) for name in "SGK")
        (nodes, links), sites = E.shape, D.shape[0]
        if D.shape[1] != links or S.shape[0] != nodes or G.shape != K.shape or len(G) != sites:
            raise InputError(
                "The matrices' shapes do not fit together.",
                "E is nodes by links, D sites by links, S nodes by destinations, and G and K "
                "sites by options.",
            )
        c, f = amounts("c", self.c, links), amounts("f", self.f, links, infinite=True)
        tail, head = _link_ends(E)
        air = np.flatnonzero(abs(D).sum(axis=0))
        if not np.isin(D.data, (0, 1)).all() or (D.sum(axis=0)[air] != 2).any():
            raise InputError("Each column of D must hold two ones (an air link), or none.")
        joined = np.argwhere(D[:, air].toarray().T)[:, 1].reshape(-1, 2)
        v = _site_rows(self.v, joined, tail[air], head[air], sites)
        forward = (v[joined[:, 0], 0] == tail[air]) & (v[joined[:, 1], 1] == head[air])
        from_site, to_site = np.where(forward[:, None], joined, joined[:, ::-1]).T
        if (v[from_site, 0] != tail[air]).any() or (v[to_site, 1] != head[air]).any():
            raise InputError("D and E disagree on where the air links end.", "Check them, and v.")
        number = np.arange(1, nodes + 1)
        split = v[:, 0] != v[:, 1]
        number[v[split, 1]] = number[
            v[split, 0]
        ]  # Rejoined as a zone, which nobody drives through.
        road = np.setdiff1d(np.arange(links), air)
        # A closed loop keeps a node that no road touches in the network.
        lone = np.setdiff1d(number, number[np.append(tail[road], head[road])])
        network = Network(
            np.append(number[tail[road]], lone),
            np.append(number[head[road]], lone),
            np.append(c[road], np.full(lone.size, np.inf)),
            np.append(f[road], np.zeros(lone.size)),
            zones=np.unique(number[v[split, 0]]),
        )
        options = [[Option(*o) for o in zip(G[i], K[i], strict=True) if o[0]] for i in range(sites)]
        return Problem(
            network,
            _demand(S, number),
            [Site(f"V{i + 1}", int(number[v[i, 0]]), options[i]) for i in range(sites)],
            Flights(from_site, to_site, np.full(air.size, np.nan), c[air], f[air]),
            rules=self._rules(G),
            budget=self.gamma,
            cost_weight=self.omega,
            traffic=Traffic(max_delay_min=self.max_delay_min),
        )

    def _rules(self, G: Floats) -> list[Linear]:
        if self.A is None and self.b is None:
            return []
        A, b = _dense("A", self.A), np.asarray(self.b, dtype=float).ravel()
        if A.shape != (b.size, G.size):
            raise InputError("A needs a row for each entry of b, and a column for each of G.")
        rules = []
        for row, limit in zip(A.reshape(b.size, *G.shape), b, strict=True):
            terms = [Term(f"V{i + 1}", row[i, j], G[i, j]) for i, j in np.argwhere(row * G)]
            rules.append(Linear(terms, at_most=float(limit)))
        return rules


def require_expressible(problem: Problem) -> None:
    if problem.instance.has_curves:
        raise InputError("The paper's matrices describe the queue model, not BPR.")
    require_plain_classes(problem, "The paper's notation")
    if problem.instance.reposition:
        raise InputError(
            "The paper's matrices cannot express reposition: they have one capacity for each site.",
            "Remove it. The method milp and write_model do cover it.",
        )


def matrices(problem: Problem, plan: Mapping[str, float] | None = None) -> Matrices:
    """A queue-model problem's matrices. `g` holds the capacities of `plan`: zeros without one."""
    instance = problem.instance
    require_expressible(problem)
    m, space = flow_matrices(instance), PlanSpace(problem, None)
    A, b = selection_rows(space)
    G = space.capacity[:, 1:] * problem.trips_per_flight
    lacking = np.eye(G.size)[G.ravel() == 0]
    return Matrices(
        E=m.E,
        D=m.D,
        S=m.S,
        c=m.c if instance.bands is None else m.C,
        f=m.f,
        g=problem.site_capacity(problem.plan_from(plan or {})),
        G=G,
        K=space.cost[:, 1:],
        A=np.vstack([A, lacking]),
        b=np.append(b, np.zeros(len(lacking))),
        v=m.site_rows,
        gamma=problem.budget,
        omega=problem.cost_weight,
        max_delay_min=problem.traffic.max_delay_min,
    )


def _matrix(name: str, value: Any) -> Any:
    try:
        matrix: Any = value if sparse.issparse(value) else np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix of numbers.")
    return matrix


def _dense(name: str, value: Any) -> Floats:
    matrix = _matrix(name, value)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _link_ends(E: sparse.csc_array) -> tuple[Ints, Ints]:
    if (
        not np.isin(E.data, (-1, 0, 1)).all()
        or E.sum(axis=0).any()
        or (abs(E).sum(axis=0) != 2).any()
    ):
        raise InputError("Each column of E must hold one 1 (its tail) and one -1 (its head).")
    return E.indices[E.data == 1], E.indices[E.data == -1]


def _site_rows(given: Any, joined: Ints, tail: Ints, head: Ints, sites: int) -> Ints:
    """v, or else the node that all of a site's air links share, the lowest where two would do."""
    if given is not None:
        return np.broadcast_to(np.asarray(given, dtype=int).T, (2, sites)).T
    shared = []
    for site in range(sites):
        links = np.flatnonzero((joined == site).any(axis=1))
        shared.append(set.intersection(*({tail[k], head[k]} for k in links)) if links.size else {0})
    node: dict[int, int] = {}
    for site in sorted(range(sites), key=lambda site: len(shared[site])):
        partners = joined[(joined == site).any(axis=1)].ravel()
        free = shared[site] - {node[other] for other in partners if other in node}
        if not free:
            raise InputError(
                f"The air links of site {site + 1} share no node.", "Check D, or give v."
            )
        node[site] = min(free)
    return np.array([[node[site]] * 2 for site in range(sites)], dtype=int).reshape(sites, 2)


def _demand(S: Floats, number: Ints) -> Demand:
    balanced = np.abs(S.sum(axis=0)) <= 1e-9 * np.abs(S).sum(axis=0)
    if not balanced.all() or ((S < 0).sum(axis=0) > 1).any():
        raise InputError(
            "Each column of S must sum to 0, with one negative entry: its destination."
        )
    origin, column = np.nonzero(S > 0)
    return Demand(number[origin], number[S.argmin(axis=0)[column]], S[origin, column])
