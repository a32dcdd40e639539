"""The best sequence of plans in which no site shrinks or closes.

A phase's objective depends on its own plan alone. So the best sequence among the evaluated plans
follows by dynamic programming, from the last phase back, and is the best of all if every allowed
plan of every phase has been evaluated.
"""

from __future__ import annotations

import contextlib
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.basics.errors import InfeasibleError, InputError
from vertiplan.basics.values import Ints
from vertiplan.model.cases.slices import Stage, stages_of
from vertiplan.model.objectives.score import Score
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.diagnosis.infeasible import conflict_error
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.ranking import rank
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.methods.registry import abilities
from vertiplan.siting.outcome import Outcome, Worthier
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.study import Searched, Study
from vertiplan.siting.timetable import finishing_time, searching_time
from vertiplan.siting.worth import as_reported, can_be_valued, least_difference, value_of, worthier


class _Phase(NamedTuple):
    study: Study
    space: PlanSpace
    searched: Searched


def best_sequence(problem: Problem, evaluator: Evaluator, stop: Stop) -> Outcome:
    if not abilities(method := evaluator.settings.method).compares_equilibria:
        raise InputError(
            f"The method {method} does not plan in phases.", "Use auto, exact or local."
        )
    studies, spaces = [], []
    for stage in stages_of(problem):
        spaces.append(PlanSpace(problem, stage.budget))
        try:
            if error := conflict_error(spaces[-1]):
                raise error
            studies.append(Study(stage, evaluator, stop, has_finalists=False))
        except InfeasibleError as error:
            raise _in_phase(stage, error) from None
    sites = sum(space.most_open for space in spaces)
    if studies[-1].needs_finer_gap(spaces[-1], searching_time(stop, studies, 1, sites)):
        studies = [Study(study.stage, evaluator, stop, has_finalists=False) for study in studies]
    time = searching_time(stop, studies, 1, sites)
    # Each phase is searched once alone, and all but one twice more beside a neighbour.
    phases = [
        _searched(study, space, time, 1 / (3 * len(studies) - 2 - done))
        for done, (study, space) in enumerate(zip(studies, spaces, strict=True))
    ]
    _chain(phases, time.share(0.5), forward=False)
    greedy, finishing = _chain(phases, time, forward=True), finishing_time(stop)
    if not (sequence := _best_sharp_sequence(phases, finishing.share(0.3))):
        proven = all(phase.searched.verdict.proven for phase in phases)
        raise InfeasibleError(
            f"No sequence of plans {'carries' if proven else 'was found that carries'} the demand "
            "in every phase without shrinking a site.\nRaise the later budgets.",
            {"reason": "phases"},
        )
    for study, plan in zip(studies, sequence, strict=True):
        study.evaluated.report(plan, study.evaluated.needed(finishing))
    scores = (study.evaluated.scores[plan] for study, plan in zip(studies, greedy, strict=False))
    outcome = replace(_outcome(phases, sequence, finishing), greedy=tuple(scores))
    return replace(outcome, worthier=_worthier(phases, outcome, finishing))


def _worthier(phases: Sequence[_Phase], outcome: Outcome, stop: Stop) -> Worthier | None:
    """Phases without years are appraised by the last alone, and others as a sequence."""
    (study, space, _), last, problem = phases[-1], outcome.stages[-1], outcome.problem
    if study.stage.span is None:
        return worthier(study.evaluated, last, study.evaluated.within(space), space, stop)
    own = [planned.score for planned in outcome.stages if planned.score]
    if not all(can_be_valued(problem, score) for score in own):
        return None

    def cost(stage: Stage, score: Score) -> Score:
        value = -value_of(stage, score) if can_be_valued(problem, score) else math.inf
        return score._replace(objective=value, expected=value)

    plans, stages = _best_of_evaluated(phases, cost), [phase.study.stage for phase in phases]
    scores = [phase.study.evaluated.scores[plan] for phase, plan in zip(phases, plans, strict=True)]
    if [score.plan for score in own] == plans or plans[-1] == problem.existing_plan:
        return None
    with contextlib.suppress(Stopped):
        for number, (stage, plan) in enumerate(zip(stages, plans, strict=True)):
            scores[number] = as_reported(Scores(stage, study.evaluated.evaluator), plan, stop)
    more = math.fsum(map(value_of, stages, scores)) - math.fsum(map(value_of, stages, own))
    is_more = more > least_difference(stages[-1], own[-1])
    return Worthier(tuple(scores), more, is_allowed=True) if is_more else None


def _searched(study: Study, space: PlanSpace, stop: Stop, fraction: float) -> _Phase:
    evaluated, searched = study.evaluated, study.search(space, stop, fraction)
    try:  # A local search may come to try every plan, but it scores most of them roughly.
        for score in evaluated.within(space) if searched.verdict.proven else ():
            evaluated.score(score.plan, stop)
    except Stopped:
        searched = searched.cut_short(stop)
    if not evaluated.ranked(space, 1) and math.isinf(
        evaluated.score(knapsack_plan(space), NEVER).loading
    ):
        raise _in_phase(study.stage, study.failure(space, searched.verdict))
    return _Phase(study, space, searched)


def _in_phase(stage: Stage, error: InfeasibleError) -> InfeasibleError:
    return InfeasibleError(f"In {stage.name}: {error}", error.details | {"phase": stage.name})


def _chain(phases: Sequence[_Phase], stop: Stop, forward: bool) -> list[Plan]:
    """Each phase's best plan, given its neighbour's. Forward, that is building greedily."""
    plans: list[Plan] = []
    for done, (study, space, searched) in enumerate(phases if forward else phases[::-1]):
        if plans:
            least, most = (plans[-1], space.largest) if forward else (space.empty, plans[-1])
            space = space.between(least, most)
            if forward:  # Building nothing more is always allowed.
                study.evaluated.score(plans[-1], NEVER)
            if not searched.verdict.proven and not stop.due and not space.conflict():
                study.search(space, stop.share(1 / (len(phases) - done)))
        if not (best := study.evaluated.ranked(space, 1)):
            return []
        plans.append(best[0].plan)
    return plans


def _best_sharp_sequence(phases: Sequence[_Phase], stop: Stop) -> list[Plan]:
    """No plan may lead only because its score is rough."""
    with contextlib.suppress(Stopped):
        while True:
            sequence = _best_of_evaluated(phases)
            steps = [(p.study.evaluated, plan) for p, plan in zip(phases, sequence, strict=False)]
            if all(e.has(plan, e.accuracy.screening_gap) for e, plan in steps):
                break
            for evaluated, plan in steps:
                evaluated.score(plan, stop)
    return sequence


def _weighted(stage: Stage, score: Score) -> Score:
    weight = stage.weight
    return score._replace(objective=weight * score.objective, expected=weight * score.expected)


def _best_of_evaluated(
    phases: Sequence[_Phase], part: Callable[[Stage, Score], Score] = _weighted
) -> list[Plan]:
    """`part` gives what a plan in one phase adds to a sequence's objective."""
    accuracy = phases[0].study.evaluated.accuracy
    onward: list[list[Score]] = []  # By phase: each plan, scored with its best continuation.
    for study, space, _ in phases[::-1]:
        fitting = (s for s in study.evaluated.within(space) if math.isfinite(s.objective))
        scores = [part(study.stage, score) for score in fitting]
        if onward:
            later = rank(onward[0], len(onward[0]), accuracy)
            firsts = zip(scores, _first_above(scores, later), strict=True)
            scores = [
                s._replace(objective=s.objective + t.objective, expected=s.expected + t.expected)
                for s, t in ((score, later[i]) for score, i in firsts if i >= 0)
            ]
        onward.insert(0, scores)
    plans = [phases[0].space.empty]
    for scores in onward:
        possible = [s for s in scores if all(map(operator.ge, s.plan, plans[-1]))]
        plans += [score.plan for score in rank(possible, 1, accuracy)]
    return plans[1:] if len(plans) > len(phases) else []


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


def _outcome(phases: Sequence[_Phase], sequence: Sequence[Plan], stop: Stop) -> Outcome:
    stages, finished, bounds, count = [], [], [], 0
    for (study, space, searched), plan in zip(phases, sequence, strict=True):
        stages.append(study.planned(space, plan, stop, plan))
        if stages[-1].gap > study.evaluated.accuracy.gap:
            searched = searched.cut_short(stop)
        finished.append(searched)
        count += len(study.evaluated.within(space))
        if study.evaluated.accuracy.follows_loading:
            is_settled = searched.verdict.proven
            least = study.evaluated.least(space) if is_settled else study.bound(searched.verdict)
            bounds.append(study.stage.weight * (least or 0.0))
    proof = f"It is the best sequence of {count:,} plans tried over the phases."
    if proven := all(searched.verdict.proven for searched in finished):
        proof = f"All {count:,} allowed plans of the phases were evaluated, and every sequence "
        proof += "compared."
    reasons = [searched.stopped for searched in finished if searched.stopped]
    stopped = stop.reason if stop.reason == "interrupted" else next(iter(reasons), None)
    return Outcome(
        study.stage.problem,
        tuple(stages),
        study.evaluated.accuracy.gap,
        budget=study.stage.budget,
        search=replace(study.record(space, searched), proof=proof, stopped=stopped),
        proven=proven,
        lower_bound=math.fsum(bounds) if bounds and not proven else None,
    )
