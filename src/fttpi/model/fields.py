"""Each argument of a problem is declared here, once. A `Network` holds its values under the same name."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Field:
    """A field is one argument of `Problem`.

    Attributes:
        name: the argument's public name.
        on: what the argument has a value for.
        neutral: the value that has no effect on a plan.
        when_split: where a route's value goes when the route is split into parts that run side by side.
        needs_search: whether no linear program can hold the argument.
    """

    name: str
    on: Literal["route", "destination"]
    neutral: float
    when_split: Literal["every part", "first part", "divided"] = "every part"
    needs_search: bool = False


FIELDS = (
    Field("actual_time", on="route", neutral=0.0),
    Field("standard_time", on="route", neutral=1.0),
    Field("capacity", on="route", neutral=math.inf, when_split="divided"),
    Field("cost", on="route", neutral=0.0),
    Field("min_amount", on="route", neutral=0.0, when_split="first part"),
    Field("load_size", on="route", neutral=math.inf, needs_search=True),
    Field("min_if_used", on="route", neutral=0.0, when_split="first part", needs_search=True),
    Field("max_sources", on="destination", neutral=math.inf, needs_search=True),
)
ROUTE_FIELDS = tuple(field for field in FIELDS if field.on == "route")
