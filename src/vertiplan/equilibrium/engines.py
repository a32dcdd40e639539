"""Chooses the engine for an instance."""

from __future__ import annotations

from vertiplan.equilibrium.engine import Engine
from vertiplan.equilibrium.queue import QueueEngine
from vertiplan.model.instance import Instance


def new_engine(instance: Instance) -> Engine:
    return QueueEngine(instance)
