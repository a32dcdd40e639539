"""Volume-delay functions: how a road's time rises with its ratio of flow to capacity.

A road takes `free time + scale × curve(ratio, power)`. Each function is a module with

- `DESCRIPTION`, which ends the sentence "Roads slow down as they fill, by ...";
- `scale(free_time, b, power)`, by road, which raises an InputError for parameters that it refuses;
- `curve(ratio, power)`: its value, its slope, and the ratio times its second derivative;
- `area(ratio, power)`: its integral from 0, for Beckmann's potential.

`curve` runs both on arrays and, compiled, on single numbers. So it may only use arithmetic.
"""  # noqa: RUF002

from __future__ import annotations

from types import ModuleType

from vertiplan.model.volume_delay import bpr, conical

FUNCTIONS: dict[str, ModuleType] = {"bpr": bpr, "conical": conical}
"""By the name that `model` takes under [traffic]."""
