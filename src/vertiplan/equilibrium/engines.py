"""Chooses the engine for an instance."""

from __future__ import annotations

from vertiplan.equilibrium.bpr import BprEngine
from vertiplan.equilibrium.engine import Engine
from vertiplan.equilibrium.queue.engine import QueueEngine
from vertiplan.model.instance import Instance

GAP = 1e-9
"""The relative gap to which a reported BPR equilibrium is solved. The queue model is exact."""


def new_engine(instance: Instance, gap: float = GAP) -> Engine:
    return BprEngine(instance, gap) if instance.bpr else QueueEngine(instance)
