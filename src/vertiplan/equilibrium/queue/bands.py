"""Unlike travellers under the queue model: each band of each OD pair is a commodity of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.model.instance import Instance
from vertiplan.model.routes import Flyers, RouteEnds, Routes


class Commodities:
    """`instance` has the commodities in place of its pairs. The methods lead back to the pairs."""

    def __init__(self, whole: Instance) -> None:
        self._whole = self.instance = whole
        if whole.bands is not None:
            everyone = np.arange(len(whole.bands))[:, None]
            share = whole.bands.share_of_pair(everyone, np.arange(whole.trips.size))
            band, self._pair = np.nonzero(share)
            self._share = share[band, self._pair]
            self.instance = replace(
                whole,
                origin=whole.origin[self._pair],
                destination=whole.destination[self._pair],
                trips=whole.trips[self._pair] * self._share,
                pair_band=band,
            )

    def by_pair(self, trip_time: Floats) -> Floats:
        """The mean over each pair's travellers."""
        if self._whole.bands is None:
            return trip_time
        return np.bincount(self._pair, self._share * trip_time).astype(float)

    def merged(self, routes: Routes) -> tuple[Routes, Flyers | None]:
        """One tree for each origin, in place of one for each band too, and who flies."""
        instance, band = self.instance, self.instance.pair_band
        if band is None:
            return routes, None
        ends = RouteEnds(routes, instance)
        flyers = ends.flown()[1]
        flyers = flyers._replace(band=band[flyers.pair], pair=self._pair[flyers.pair])

        # Two steps are the same if the same links lead to them from the same origin.
        origins, origin = np.unique(instance.origin[instance.starts_origin], return_inverse=True)
        origin = origin[ends.tree_of_step]
        tags = np.random.default_rng(0).integers(2**64, size=instance.links, dtype=np.uint64)
        _, first, same = np.unique(
            ends.up_to_each_step(tags), return_index=True, return_inverse=True
        )
        order = np.lexsort((first, origin[first]))
        number, kept = np.argsort(order)[same], first[order]
        start = np.searchsorted(origin[kept], np.arange(origins.size + 1))
        before = ends.before[kept]
        parent = np.where(before < 0, -1, number[before] - start[origin[kept]]).astype(np.int32)
        flow = np.bincount(number, routes.flow).astype(float)
        return Routes(start, parent, routes.link[kept], flow), flyers
