"""A search that is cut short is right or says that it is rough, and leaves no wrong work behind."""

import itertools
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import assume, given

from tests.towns import feasible, fewer_examples, in_long_run, market_problem, seeds
from vertiplan import Appraisal, Condition, Phase, Workbench, evaluate, solve, verify
from vertiplan.basics import control
from vertiplan.model.objectives import OBJECTIVES

LIMIT = 1000.0
JUMPS = {
    "the baseline's share is used up": lambda readings: 0.45 * LIMIT,
    "the limit passes, with overtime": lambda readings: 2 * LIMIT,
    "the overtime passes too": lambda readings: LIMIT + 10 * readings,
}
"""What the clock shows from the cut on, by the readings since."""


class Clock:
    """It stands at 0 until its reading number `cut`."""

    def __init__(self, cut=math.inf, jump=None):
        self.readings, self._cut, self._jump = 0, cut, jump

    def monotonic(self):
        self.readings += 1
        return 0.0 if self.readings <= self._cut else self._jump(self.readings - self._cut)

    def times(self, call, *arguments, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(control, "time", SimpleNamespace(monotonic=self.monotonic))
            return call(*arguments, time_limit=LIMIT, **options)


def small_town(seed, objective):
    """Congested, with two sites that exist already and one that could be added."""
    town = market_problem(seed, "bpr")
    assume(len(town.sites) > 2)
    first, second, third = (replace(s, options=s.options[-1:]) for s in town.sites[:3])
    standing = [replace(s, existing=s.options[0].capacity / 2) for s in (first, second)]
    sites = [standing[0], replace(standing[1], options=()), third]
    prices = Appraisal(cost_unit=2e3, cost_per_flight=0.1)
    town = replace(town, sites=sites, cost_weight=0, appraisal=prices, demand_scale=2)
    with feasible():
        evaluate(town)
    assume(evaluate(town, {first.name: standing[0].existing}).riders > 0.01)
    return replace(town, objective=objective)


def figures(result):
    existing = result.existing.riders if result.existing else 0
    money = result.fares, result.appraisal.net_present_value
    return result.loading, result.saving, result.riders, existing, *money


def answer(result):
    return result.plan, result.status, figures(result), [other.plan for other in result.runners_up]


def is_rough(result):
    said = [any("rough" in text for text in texts) for texts in (result.warnings, result.cautions)]
    assert said == [result.gap > 1e-9] * 2
    return said[0]


def check_cuts(town, method, jump, cuts=slice(None), most=None):
    """Cuts the search at those readings of the clock, or at so many of them, evenly spread."""
    uncut = (clock := Clock()).times(solve, town, method=method)
    assert (uncut.status, is_rough(uncut)) == ("optimal", False)
    right, statuses, resumed_from = {}, set(), set()
    readings = range(1, clock.readings)[cuts]
    for cut in readings[:: math.ceil(len(readings) / most) if most else 1]:
        with tempfile.TemporaryDirectory() as folder:
            result = Clock(cut, jump).times(solve, town, method=method, work_dir=folder)
            work = tuple(sorted(path.read_text() for path in Path(folder).glob("evaluated/*")))
            if work not in resumed_from:
                resumed_from.add(work)
                resumed = solve(town, method=method, work_dir=folder)
                assert answer(resumed) == answer(uncut), cut

        assert result.certificate.passed, cut
        statuses.add(result.status)
        if result.status == "optimal":
            assert (result.plan, is_rough(result)) == (uncut.plan, False), cut
        elif result.lower_bound is not None:
            assert result.lower_bound <= uncut.objective * (1 + 1e-7), cut
        if not is_rough(result):
            if (key := str(result.plan)) not in right:
                right[key] = figures(evaluate(town, result.plan))
            assert figures(result) == pytest.approx(right[key], 1e-9, 1e-9), cut
    return statuses


@pytest.mark.parametrize(
    ("objective", "jump", "cuts"),
    [
        ("net_benefit", "the overtime passes too", slice(None, None, 2)),
        in_long_run("net_benefit", "the overtime passes too", slice(1, None, 2)),
        ("net_benefit", "the baseline's share is used up", slice(None, 30, 5)),
        in_long_run("net_benefit", "the baseline's share is used up", slice(30)),
        ("loading", "the limit passes, with overtime", slice(None, None, 12)),
    ],
)
@fewer_examples(60)
@given(seed=seeds)
def test_a_search_cut_at_any_point_is_right_or_rough_and_resumes_to_the_uncut_result(
    objective, jump, cuts, seed
):
    statuses = check_cuts(small_town(seed, objective), "exact", JUMPS[jump], cuts)
    assume("feasible" in statuses)  # A town that is finished in spite of every cut is not enough.


@pytest.mark.long
@pytest.mark.parametrize(("objective", "jump"), list(itertools.product(OBJECTIVES, JUMPS)))
@fewer_examples(60)
@given(seed=seeds)
def test_the_same_with_conditions_phases_and_local_search(objective, jump, seed):
    town = small_town(seed, objective)
    if seed % 3 == 1:
        town = replace(
            town, conditions=[Condition("A", 0.6), Condition("B", 0.4, demand_scale=1.3)]
        )
    elif seed % 3 == 2:
        town = replace(town, phases=[Phase(1, demand_scale=0.8), Phase(9)])
    # These searches read the clock thousands of times. To cut at each would take hours in all.
    check_cuts(town, "local" if seed % 2 else "exact", JUMPS[jump], most=80)


@fewer_examples(60)
@given(seeds)
def test_a_rough_result_verifies_and_a_workbench_does_not_keep_it(tmp_path_factory, seed):
    bench = Workbench(town := small_town(seed, "net_benefit"))
    # Above a gap of 0.1, `verify` takes nothing for an equilibrium. So cut later until it is below.
    for cut in (4**power for power in itertools.count()):
        rough = Clock(cut, JUMPS["the overtime passes too"]).times(bench.solve)
        if rough.gap <= 0.1:
            break
    assume(is_rough(rough))
    assert rough.status == "feasible"
    assert all(other.gap >= rough.gap for other in (*rough.runners_up, *rough.contributions))
    rough.save(folder := tmp_path_factory.mktemp("out"))
    assert verify(folder, town).passed, verify(folder, town).summary()
    assert figures(bench.solve()) == figures(solve(town))
