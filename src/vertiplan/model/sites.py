"""Candidate sites and the sizes that they can be built in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import NodeId, amount, ids, plain, settle

Plan = tuple[int, ...]
"""For each site, 0 if it is closed, or else the number of its option, counted from 1."""


@dataclass(frozen=True)
class Option:
    """A size of vertiport: take-offs plus landings per hour, and what it costs.

    `yearly_cost` is for keeping it open, in the same unit as `cost`.
    """

    capacity: float
    cost: float
    yearly_cost: float = 0

    def __post_init__(self) -> None:
        settle(
            self,
            capacity=plain(amount("An option's capacity", self.capacity, positive=True)),
            cost=plain(amount("An option's cost", self.cost)),
            yearly_cost=plain(amount("An option's yearly_cost", self.yearly_cost)),
        )


@dataclass(frozen=True)
class Site:
    """A candidate for a vertiport, at a node of the road network.

    `value` is what the knapsack takes a unit of its capacity to be worth. `existing` is a
    capacity that stands already: it costs nothing, and the site never has less.
    """

    name: str
    node: NodeId
    options: Sequence[Option]
    _: KW_ONLY
    value: float | None = None
    existing: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A site's name must be some text, not {self.name!r}.")
        if not all(isinstance(option, Option) for option in self.options):
            raise InputError(f"The options of site '{self.name}' must be Option objects.")
        if self.value is not None:
            amount(f"The value of site '{self.name}'", self.value)
        options = tuple(sorted(self.options, key=lambda option: option.capacity))
        settle(
            self, existing=plain(amount(f"The existing capacity of '{self.name}'", self.existing))
        )
        if not options and not self.existing:
            raise InputError(
                f"Site '{self.name}' has no options.",
                "Add options = [{ capacity = 600, cost = 1 }] to it, or to the top of the file.",
            )
        within_limit("options at one site", len(options))
        if len({option.capacity for option in options}) < len(options):
            raise InputError(f"Site '{self.name}' has two options of one capacity.", "Keep one.")
        settle(self, options=options, node=ids("node", [self.node])[0].item())

    @cached_property
    def choices(self) -> tuple[Option, ...]:
        """What a plan can choose here, from small to large.

        To grow an existing site costs the difference from the largest option that it covers.
        """
        if not self.existing:
            return tuple(self.options)
        covered = [option for option in self.options if option.capacity <= self.existing]
        paid, yearly = (covered[-1].cost, covered[-1].yearly_cost) if covered else (0, 0)
        larger = (
            Option(option.capacity, max(option.cost - paid, 0), option.yearly_cost)
            for option in self.options[len(covered) :]
        )
        return Option(self.existing, 0, yearly), *larger

    def level(self, capacity: float) -> int:
        """The entry of a plan that gives this site this capacity."""
        capacities = [0, *(choice.capacity for choice in self.choices)]
        capacity = plain(amount(f"The capacity of site '{self.name}'", capacity))
        if capacity not in capacities:
            raise InputError(
                f"Site '{self.name}' has no option of capacity {capacity}.",
                f"Choose from {some(capacities[1:], 10)}, or 0 to close it.",
            )
        return capacities.index(capacity)
