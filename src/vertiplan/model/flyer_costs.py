"""What each row of flyers pays and leaves behind, and what logit adds to the loading.

Under logit, travellers also differ in tastes that the model does not see. Those who fly are those
whose tastes favour it, which lowers a chooser's cost by the entropy of its split:

    taste = logit_min * (flying * ln(flying / trips) + staying * ln(staying / trips))

That is never above 0. At the logit shares, the costs and the taste add up to the logsum.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vertiplan.basics.threads import spread
from vertiplan.basics.values import Floats, Ints
from vertiplan.model.instance import Instance
from vertiplan.model.routes import Flyers

CHOOSERS_AT_ONCE = 100_000
"""Bands times pairs. So many stay in the processor's cache."""


class BandFigures(NamedTuple):
    """What depends on how each row's trips are spread over its bands."""

    minutes_per_money: Floats
    value_of_time: Floats
    """By row: the means over its travellers."""
    taste_min: Floats
    """By band, in trip-minutes an hour."""
    taste_money: Floats | float = 0.0
    """The same in money, by row. The rows of one class and pair have equal parts of theirs."""
    astray: float = 0.0
    """The trips of logit rows that their bands do not give, or do not have."""


class FlyerCosts:
    """For an instance with bands. Figures are by row, and money is for one person."""

    def __init__(self, instance: Instance, flyers: Flyers) -> None:
        assert instance.bands is not None
        self._instance, self._flyers, self._bands = instance, flyers, instance.bands

    @cached_property
    def of_class(self) -> Ints:
        return self._bands.of_class.astype(np.int16)[self._flyers.band]

    @cached_property
    def access_fare(self) -> Floats:
        """For the drives to, from and between the vertiports."""
        return self._instance.access_fares(self._flyers.pair, self._flyers.flights).sum(axis=1)

    @cached_property
    def ground_cost(self) -> Floats:
        assert self._instance.ground is not None
        return self._instance.ground.money(self.of_class, self._flyers.pair)

    @property
    def other_min(self) -> Floats:
        """The `ground_time` that a row's trips would have taken, or 0 if they would have driven."""
        assert self._instance.ground is not None
        return self._instance.ground.other_min[self.of_class, self._flyers.pair]

    @property
    def off_the_links(self) -> float:
        """The trip-minutes that flying adds to the loading, beyond those on its links."""
        if self._instance.ground is None:
            return 0.0
        figures, dearer = self.by_bands, self.access_fare - self.ground_cost
        each = figures.minutes_per_money * dearer - self.other_min
        return float(self._flyers.trips @ each + figures.taste_min.sum())

    @cached_property
    def by_bands(self) -> BandFigures:
        flyers, bands, ground = self._flyers, self._bands, self._instance.ground
        means = flyers.minutes_per_money(bands), flyers.band_mean(bands, bands.mean_value)
        figures = BandFigures(*means, np.zeros(len(bands)))
        if ground is None or not (rows := np.flatnonzero(ground.logit_min[self.of_class])).size:
            return figures
        figures = figures._replace(taste_money=np.zeros(flyers.trips.size))
        fare = flyers.total(np.append(bands.fare, 0)[flyers.flights])
        saved, size = self.ground_cost - self.access_fare - fare, CHOOSERS_AT_ONCE // len(bands) + 1
        lot = flyers.pair[rows] // size
        order = np.argsort(lot.astype(np.min_scalar_type(lot.max())), kind="stable")
        lots = np.split(rows[order], np.flatnonzero(np.diff(lot[order])) + 1)
        tastes, astray = zip(
            *spread(lambda own: self._logit(own, saved, figures), lots), strict=True
        )
        return figures._replace(taste_min=np.sum(tastes, axis=0), astray=sum(astray))

    def _logit(self, rows: Ints, saved: Floats, figures: BandFigures) -> tuple[Floats, float]:
        """For all the logit rows of some neighbouring pairs. It fills in their figures by row."""
        instance, flyers, bands = self._instance, self._flyers, self._bands
        assert instance.ground is not None
        scale, per_money = instance.ground.logit_min[bands.of_class], 60 / bands.choice_value
        pair, trips = flyers.pair[rows], flyers.trips[rows]
        pairs = slice(pair.min(), pair.max() + 1)
        by_class = instance.trips[pairs] * bands.class_share[:, pairs]
        there = (by_class.T[:, bands.of_class] * bands.share).ravel()

        count = np.ones(rows.size, int) if flyers.bands is None else flyers.bands[rows]
        starts = np.cumsum(count) - count
        band = np.arange(count.sum()) + np.repeat(flyers.band[rows] - starts, count)
        chooser = np.repeat((pair - pairs.start) * len(bands), count) + band
        lead = np.full(rows.size, np.nan) if flyers.lead_min is None else flyers.lead_min[rows]
        gain = np.repeat(lead, count) + per_money[band] * np.repeat(saved[rows], count)
        with np.errstate(over="ignore"):
            flown = there[chooser] / (1 + np.exp(-gain / scale[band]))
        plain = np.isnan(lead)  # Such a row has one band. If not, its trips count as astray.
        flown[np.repeat(plain, count)] = 0
        flown[starts[plain & (count == 1)]] = trips[plain & (count == 1)].clip(min=0)
        total = np.add.reduceat(flown, starts)
        some = total > 0
        for mean, by_band in zip(figures[:2], (per_money, bands.mean_value), strict=True):
            mean[rows[some]] = np.add.reduceat(flown * by_band[band], starts)[some] / total[some]

        flying = np.bincount(chooser, flown, there.size)
        astray = np.abs(total - trips).sum() + np.maximum(flying - there, 0).sum()
        split = np.flatnonzero((flying > 0) & (flying < there))
        share, taste = flying[split] / there[split], np.zeros(there.size)
        taste[split] = there[split] * (share * np.log(share) + (1 - share) * np.log1p(-share))
        by_pair, per_minute = taste.reshape(-1, len(bands)), np.nan_to_num(bands.mean_value) / 60
        money = np.add.reduceat(
            by_pair * (scale * per_minute), np.flatnonzero(bands.starts_class), axis=1
        )
        cell = (pair - pairs.start) * money.shape[1] + self.of_class[rows]
        np.put(np.asarray(figures.taste_money), rows, money.ravel()[cell] / np.bincount(cell)[cell])
        return scale * by_pair.sum(axis=0), float(astray)
