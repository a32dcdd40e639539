"""How roads slow down."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from vertiplan.basics.errors import InputError, suggest
from vertiplan.basics.values import amount

MODELS = ("queue", "bpr")


@dataclass(frozen=True)
class Traffic:
    """The delay model. The fields are the keys of a scenario's [traffic] table."""

    model: Literal["queue", "bpr"] = "queue"
    max_delay_min: float | None = None
    toll_weight: float = 0.0
    distance_weight: float = 0.0

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"Unknown model '{self.model}'.", suggest(str(self.model), MODELS))
        amount("toll_weight", self.toll_weight)
        amount("distance_weight", self.distance_weight)
        if self.max_delay_min is not None:
            amount("max_delay_min", self.max_delay_min)
            if self.model == "bpr":
                raise InputError(
                    'max_delay_min belongs to the queue model, but model is "bpr".',
                    "Remove one of the two.",
                )
