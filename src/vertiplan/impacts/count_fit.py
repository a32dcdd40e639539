"""How well modelled flows match traffic counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Floats

GOOD_GEH, GOOD_SHARE = 5, 0.85
"""The usual test of an hourly model: a GEH under 5 at 85% of the counts."""


@dataclass(frozen=True, kw_only=True)
class CountFit:
    counts: int
    share_geh_under_5: float
    rmse_percent: float | None
    ratio: float | None
    """All the modelled flow over all that was counted."""

    @classmethod
    def of(cls, modelled: Floats, counted: Floats) -> CountFit:
        mean, rmse = float(counted.mean()), float(np.sqrt(((modelled - counted) ** 2).mean()))
        return cls(
            counts=counted.size,
            share_geh_under_5=float((geh(modelled, counted) < GOOD_GEH).mean()),
            rmse_percent=100 * rmse / mean if mean else None,
            ratio=float(modelled.mean()) / mean if mean else None,
        )

    @property
    def is_good(self) -> bool:
        return self.share_geh_under_5 >= GOOD_SHARE

    def __str__(self) -> str:
        text = (
            f"Without vertiports, the model has a GEH under {GOOD_GEH} at "
            f"{self.share_geh_under_5:.0%} of {self.counts:,} counts. The usual aim is "
            f"{GOOD_SHARE:.0%}."
        )
        if self.ratio is not None:
            text += (
                f" Its %RMSE is {self.rmse_percent:.1f}, and it carries {self.ratio:.0%} of the "
                "counted traffic."
            )
        return text


def geh(modelled: Floats, counted: Floats) -> Floats:
    return np.asarray(
        np.sqrt(2 * (modelled - counted) ** 2 / np.maximum(modelled + counted, 1e-300))
    )
