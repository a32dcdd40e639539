"""The best sequence of plans in which no site shrinks or closes.

A phase's objective depends on its own plan alone. So the best sequence among the evaluated plans
follows by dynamic programming, from the last phase back, and is the best of all if every allowed
plan of every phase has been evaluated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.basics.errors import InfeasibleError, InputError
from vertiplan.basics.values import Ints
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.diagnosis.infeasible import conflict_error
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.plan_scores import ERROR_PER_GAP, PlanScores, Score
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.methods.registry import abilities
from vertiplan.siting.outcome import Outcome
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.study import Searched, Study
from vertiplan.siting.timetable import finishing_time, searching_time

PHASE_GAP = 1e-7
"""Under BPR any plan may be part of the best sequence, so all are compared at this gap."""


def best_sequence(problem: Problem, evaluator: Evaluator, stop: Stop) -> Outcome:
    if not abilities(evaluator.settings.method).compares_equilibria:
        raise InputError(
            f"The method {evaluator.settings.method} does not plan in phases.",
            "Use auto, exact or local.",
        )
    studies = [Study(problem.in_phase(number), evaluator) for number in range(len(problem.phases))]
    spaces = [PlanSpace(study.problem, study.problem.budget) for study in studies]
    seconds = 0.0
    for study, space in zip(studies, spaces, strict=True):
        study.evaluated.screening_gap = min(
            study.evaluated.screening_gap, max(study.evaluated.gap, PHASE_GAP)
        )
        try:
            if error := conflict_error(space):
                raise error
            seconds += study.prepare(space, stop)
        except InfeasibleError as error:
            raise _in_phase(study, error) from None
    time, searches = searching_time(stop, seconds, 1, sum(s.most_open for s in spaces)), []
    for done, (study, space) in enumerate(zip(studies, spaces, strict=True)):
        # Each phase is searched once alone, and all but one twice more beside a neighbour.
        searches_left = 3 * len(studies) - 2 - done
        searches.append(study.search(space, time, 1 / searches_left))
        if not study.evaluated.ranked(space, 1):
            study.evaluated.score(knapsack_plan(space), NEVER)
        if not study.evaluated.ranked(space, 1):
            raise _in_phase(study, study.failure(space, searches[-1].verdict))
    _chain(studies, spaces, searches, time.share(0.5), forward=False)
    greedy = _chain(studies, spaces, searches, time, forward=True)
    finishing = finishing_time(stop)
    sequence = _best_sharp_sequence(problem, studies, spaces, finishing.share(0.3))
    for study, plan in zip(studies, sequence, strict=False):
        study.evaluated.report(plan, study.needed(finishing))
    return _outcome(problem, studies, spaces, searches, sequence, greedy, stop)


def _best_sharp_sequence(
    problem: Problem, studies: Sequence[Study], spaces: Sequence[PlanSpace], stop: Stop
) -> list[Plan]:
    """Local search scores most plans roughly. None may lead only because of that."""
    by_phase = [study.evaluated for study in studies]
    while True:
        sequence = _best_of_evaluated(problem, by_phase, spaces)
        steps = list(zip(by_phase, sequence, strict=False))
        before = [evaluated.scores[plan] for evaluated, plan in steps]
        try:
            if [evaluated.score(plan, stop) for evaluated, plan in steps] == before:
                return sequence
        except Stopped:
            return sequence


def _in_phase(study: Study, error: InfeasibleError) -> InfeasibleError:
    name = study.problem.name
    return InfeasibleError(f"In {name}: {error}", error.details | {"phase": name})


def _chain(
    studies: Sequence[Study],
    spaces: Sequence[PlanSpace],
    searches: Sequence[Searched],
    stop: Stop,
    forward: bool,
) -> list[Plan]:
    """Each phase's best plan, given its neighbour's. Forward, that is building greedily."""
    phases = list(zip(studies, spaces, searches, strict=True))[:: 1 if forward else -1]
    plans: list[Plan] = []
    for done, (study, space, searched) in enumerate(phases):
        if plans:
            space = space.between(
                *((plans[-1], space.largest) if forward else (space.empty, plans[-1]))
            )
            if forward:  # Building nothing more is always allowed.
                study.evaluated.score(plans[-1], NEVER)
            if not searched.verdict.proven and not stop.due and not space.conflict():
                study.search(space, stop.share(1 / (len(phases) - done)))
        if not (best := study.evaluated.ranked(space, 1)):
            return []
        plans.append(best[0].plan)
    return plans


def _best_of_evaluated(
    problem: Problem, by_phase: Sequence[PlanScores], spaces: Sequence[PlanSpace]
) -> list[Plan]:
    onward: list[list[Score]] = []  # By phase: each plan, scored with its best continuation.
    for weight, evaluated, space in reversed(
        [*zip(problem.phase_weights, by_phase, spaces, strict=True)]
    ):
        scores = [
            score._replace(objective=weight * score.objective, expected=weight * score.expected)
            for score in evaluated.within(space)
            if math.isfinite(score.objective)
        ]
        if onward:
            later = evaluated.rank(onward[0], len(onward[0]))
            scores = [
                s._replace(
                    objective=s.objective + later[i].objective,
                    expected=s.expected + later[i].expected,
                )
                for s, i in zip(scores, _first_above(scores, later), strict=True)
                if i >= 0
            ]
        onward.insert(0, scores)
    plans = [spaces[0].empty]
    for evaluated, scores in zip(by_phase, onward, strict=True):
        possible = [
            s for s in scores if all(a >= b for a, b in zip(s.plan, plans[-1], strict=True))
        ]
        plans += [score.plan for score in evaluated.rank(possible, 1)]
    return plans[1:]


def _first_above(scores: Sequence[Score], later: Sequence[Score]) -> Ints:
    """For each plan, the first later plan in which no site is smaller, or -1."""
    now, first = np.array([score.plan for score in scores], dtype=np.int8), np.full(len(scores), -1)
    left = np.arange(len(scores))
    for number, score in enumerate(later):
        if left.size == 0:
            break
        fits = (now[left] <= np.array(score.plan, dtype=np.int8)).all(axis=1)
        first[left[fits]], left = number, left[~fits]
    return first


def _outcome(
    problem: Problem,
    studies: Sequence[Study],
    spaces: Sequence[PlanSpace],
    searches: Sequence[Searched],
    sequence: Sequence[Plan],
    greedy: Sequence[Plan],
    stop: Stop,
) -> Outcome:
    proven = all(searched.verdict.proven for searched in searches)
    for study, plan in zip(studies, sequence, strict=False):
        proven &= study.evaluated.scores[plan].gap <= study.evaluated.gap
    if not sequence:
        raise InfeasibleError(
            f"No sequence of plans {'carries' if proven else 'was found that carries'} the demand "
            "in every phase without shrinking a site.\nRaise the later budgets.",
            {"reason": "phases"},
        )
    finishing, by_loading = finishing_time(stop), studies[0].evaluated.by_loading
    parts = list(zip(studies, spaces, searches, sequence, strict=True))
    phases = [
        study.outcome(space, searched, finishing, plan) for study, space, searched, plan in parts
    ]
    last, weights = phases[-1], problem.phase_weights
    objective = math.fsum(
        w * phase.score.objective for w, phase in zip(weights, phases, strict=True)
    )
    bounds = [
        study.evaluated.least(space) if searched.verdict.proven else study.bound(searched.verdict)
        for study, space, searched, _ in parts
    ]
    assert last.search is not None
    count = sum(phase.search.plans_evaluated for phase in phases if phase.search)
    tolerance = max(
        ERROR_PER_GAP * studies[0].evaluated.screening_gap * problem.instance.has_curves,
        studies[0].evaluated.tolerance,
    )
    proof = f"It is the best sequence of {count:,} plans tried over the phases."
    if proven:
        proof = (
            f"All {count:,} allowed plans of the phases were evaluated, and every sequence "
            "compared."
        )
    stopped = (
        "interrupted"
        if stop.interrupted
        else next(filter(None, (s.stopped for s in searches)), None)
    )
    search = replace(last.search, proof=proof, stopped=stopped, tolerance=tolerance)
    scores = [study.evaluated.scores[plan] for study, plan in zip(studies, greedy, strict=False)]
    return replace(
        last,
        whole=problem,
        score=last.score._replace(objective=objective),
        search=search,
        proven=proven,
        lower_bound=objective
        if proven
        else min(float(np.dot(weights, bounds)), objective)
        if by_loading
        else None,
        phases=tuple(replace(phase, search=None, lower_bound=None) for phase in phases),
        greedy=tuple(scores),
    )
