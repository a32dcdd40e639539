"""How roads slow down."""

from __future__ import annotations

from dataclasses import dataclass

from vertiplan.basics.errors import InputError, suggest
from vertiplan.basics.values import amount
from vertiplan.model.volume_delay import FUNCTIONS

QUEUE = "queue"
MODELS = (QUEUE, *FUNCTIONS)


@dataclass(frozen=True)
class Traffic:
    """The delay model. The fields are the keys of a scenario's [traffic] table."""

    model: str = QUEUE
    max_delay_min: float | None = None
    toll_weight: float = 0.0
    distance_weight: float = 0.0
    power: float | None = None

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"Unknown model '{self.model}'.", suggest(str(self.model), MODELS))
        amount("toll_weight", self.toll_weight)
        amount("distance_weight", self.distance_weight)
        if self.power is not None:
            amount("power", self.power, positive=True)
            if self.model == QUEUE:
                raise InputError(
                    "The queue model has no power.", 'Remove it, or set model = "bpr".'
                )
        if self.max_delay_min is not None:
            amount("max_delay_min", self.max_delay_min)
            if self.model != QUEUE:
                raise InputError(
                    f'max_delay_min belongs to the queue model, but model is "{self.model}".',
                    "Remove one of the two.",
                )
