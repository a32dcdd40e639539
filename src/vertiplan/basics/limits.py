"""Sizes past which vertiplan refuses, rather than run out of memory an hour later."""

from __future__ import annotations

from vertiplan.basics.errors import InputError

LIMITS = {
    "links": 1_000_000,
    "zones": 20_000,
    "rows": 25_000_000,
    "origins times nodes": 1_000_000_000,
    "sites": 500,
    "options at one site": 20,
}


def within_limit(what: str, count: int) -> None:
    if count > LIMITS[what]:
        mend = (
            "Shortlist them first; vertiplan candidates can help."
            if "site" in what
            else "Cut the data down to the study area, or merge zones and drop minor streets."
        )
        raise InputError(f"There are {count:,} {what}, and the limit is {LIMITS[what]:,}.", mend)
