"""How wrong each part of an appraisal would have to be to change its verdict."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import known
from vertiplan.model.appraisal import Worth
from vertiplan.model.cash_flow import Year, cash_flow
from vertiplan.model.valuation import Appraisal
from vertiplan.model.years import Span

RATES_TRIED = np.linspace(0, 1, 201)
"""Half a point apart. Phases can make the net present value cross 0 more than once."""
HALVINGS = 40
"""They narrow half a point to the last digits of a rate."""


@dataclass(frozen=True, kw_only=True)
class SwitchingValues:
    """Each, on its own, would bring the net present value to 0. None if none could.

    The first four are changes, so 0.25 is a rise by a quarter.
    """

    building_cost: float | None
    flight_cost: float | None
    site_cost: float | None
    traveller_gain: float | None
    discount_rate: float | None
    """The internal rate of return, if there is one from 0 to 1."""


def switching_values(
    prices: Appraisal, worth: Worth | None, years: Sequence[Year] = ()
) -> SwitchingValues | None:
    """Without `years`, all is built at the start."""
    if worth is None or not (value := worth.net_present_value):
        return None
    years = years or cash_flow(prices, [Span(0, prices.years, prices.annuity, 1)], [worth])

    def change(name: str, sign: int) -> float | None:
        present = math.fsum(getattr(one, name) * prices.discount(one.year) for one in years)
        share = sign * value / present if present > 0 else -math.inf
        return share if -1 < share < math.inf else None

    return SwitchingValues(
        building_cost=change("building_cost", 1),
        flight_cost=change("flight_cost", 1),
        site_cost=change("site_cost", 1),
        traveller_gain=change("traveller_gain", -1),
        discount_rate=_rate_of_return([one.net or 0 for one in years], prices.discount_rate),
    )


def _rate_of_return(net: Sequence[float], near: float) -> float | None:
    def pays(rate: float) -> bool:
        return bool(np.polynomial.polynomial.polyval(1 / (1 + rate), net) > 0)

    signs = [(rate, pays(rate)) for rate in RATES_TRIED.tolist()]
    crossings = [(a, b) for (a, low), (b, high) in itertools.pairwise(signs) if low != high]
    if not crossings:
        return None
    low, high = min(crossings, key=lambda rates: abs(rates[0] - near))
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if pays(middle) == pays(low) else (low, middle)
    return low


def riders_to_break_even(worth: Worth | None, riders: float, already: float) -> float | None:
    """The riders an hour whose margin would pay for running the sites, on flights as full as now.

    `already` fly from the existing sites. None if a rider does not pay for their share of a flight.
    """
    if worth is None or riders <= already:
        return None
    margin = (worth.annual_fares - worth.annual_flight_cost) / (riders - already)
    return known(already + worth.annual_site_cost / margin) if margin > 0 else None
