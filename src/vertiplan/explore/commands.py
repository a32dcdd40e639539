"""What a page may ask for. Anything else is refused before it is looked at."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

Number = Annotated[float, Field(allow_inf_nan=False, gt=-1e15, lt=1e15)]
Index = Annotated[int, Field(ge=0)]


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class OnSite(_Command):
    """`cycle` takes it to its next size, and from the largest to none."""

    do: Literal["cycle", "size", "lock", "unlock", "rename", "remove"]
    site: Index
    level: Index = 0
    name: str = ""


class AddSite(_Command):
    """In the map's coordinates."""

    do: Literal["add"]
    x: Number
    y: Number


class Set(_Command):
    do: Literal["set"]
    what: Literal["fare", "value_of_time", "demand", "budget"]
    value: Annotated[Number, Field(ge=0)] | None


class PickPeriod(_Command):
    do: Literal["period"]
    period: Index | None


class Press(_Command):
    do: Literal["undo", "pin", "unpin", "best", "next", "stop", "save"]


Command = OnSite | AddSite | Set | PickPeriod | Press
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="do")])
