"""This module declares each argument of `Problem` once, in the table `FIELDS`.

Reading, validation, column headers, `replace`, storage and the refusals of `method="paper"` all follow from the table.
Only impurities, totals, the names of sites and the checks that compare two arguments are written by hand.

To add an argument, give it a row here, an attribute of the same name at the end of `Network`, and a keyword and a
property in `problem.py`. Its `stored_since` must be a version that has not been released. `tests/model/test_fields.py`
fails until all of those, and the table in `docs/api/problem.md`, agree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from fttpi.model.amounts import UNSTATED
from fttpi.model.arrays import Floats, Mask

# All times share one unit, and so do all amounts. Each argument in money has a unit of its own. A count has none.
Unit = Literal["time", "amount", "money", "money per amount", "count"]


@dataclass(frozen=True)
class Valid:
    """A `Valid` says which numbers an argument accepts, and how the message for any other number ends.

    Attributes:
        accepts: returns which of some values are valid. A cell that is blank or cannot be read is NaN.
        advice: completes the sentence "Write ...".
        advice_for_blank: takes the place of `advice` for a blank cell, if it is not empty.
        why_no_unit: for a count, completes the sentence "It is in kg, but ...".
    """

    accepts: Callable[[Floats], Mask]
    advice: str
    advice_for_blank: str = ""
    why_no_unit: str = ""


_ANYTHING = Valid(lambda values: ~np.isnan(values), "a number")
_CEILING = Valid(lambda values: values >= 0, "an amount of zero or more, or inf for no ceiling")
_SOURCE_MINIMUM = Valid(
    lambda values: (values == UNSTATED) | (values >= 0),
    "zero or more, or None for no minimum",
    "zero or more. For no minimum, pass a dict that leaves that source out",
)
_DESTINATION_MINIMUM = replace(
    _SOURCE_MINIMUM, advice_for_blank="zero or more. For no minimum, pass a dict that leaves that destination out"
)
_ACTUAL_TIME = Valid(
    lambda values: values >= 0,
    "a time of zero or more, or inf or None to close the route",
    "a time of zero or more, or inf to close the route. None closes one only in your own list or dict, and not in "
    "a database or a frame's column of numbers, Decimals or times of day, where it is a missing value",
)
_STANDARD_TIME = Valid(
    lambda values: np.isfinite(values) & (values >= 0), "a finite time above zero, or 0 where the actual time is 0 too"
)
_CAPACITY = Valid(
    lambda values: values >= 0, "zero or more, or inf or None for no bound", "zero or more, or inf for no bound"
)
_COST = Valid(np.isfinite, "a finite cost")
_ROUTE_MINIMUM = Valid(lambda values: np.isfinite(values) & (values >= 0), "a finite amount of zero or more")
_LOAD_SIZE = Valid(lambda values: values > 0, "a size above zero, or None for any amount")
_SOURCE_COUNT = Valid(
    lambda values: (values >= 0) & (values == np.floor(values)),
    "a whole number, such as 1 for single sourcing, or None for no limit",
    "a whole number, such as 1 for single sourcing, or inf for no limit",
    why_no_unit="it counts sources",
)
# A rank of 0 is refused, since it may mean "no priority" as well as "first".
_RANK = Valid(
    lambda values: (values >= 1) & (values == np.floor(values)),
    "a rank for each destination: a whole number from 1, which is served first, or None to come last",
    "a rank for each destination: a whole number from 1, which is served first, or inf to come last",
    why_no_unit="it holds ranks",
)


@dataclass(frozen=True, kw_only=True)
class Field:
    """A field is one argument of `Problem` that holds numbers or a flag.

    Attributes:
        name: the argument's public name, under which a `Network` holds it too.
        title: the argument's name as a heading.
        on: what the argument has a value for. A flag is on the whole problem.
        unit: what its numbers measure. A flag has None.
        neutral: the value that has no effect on a plan.
        blank: what a missing value means.
            "refused": nothing, so every site or open route needs a value.
            "neutral": the neutral value. An argument that is neutral everywhere counts as not stated.
            "neutral if null": the neutral value for None, a null, or an empty cell in a table of routes. A NaN in
            an M x N table is refused, since a broken formula looks the same.
        valid: which numbers are accepted.
        scalar: what becomes of one number that is given for every site or route. It is "kept" as one number,
            "repeated" for each of them, or "refused".
        by_destination: whether an argument on routes may be keyed by destination, for all the routes into each.
        bounds_amount: whether it bounds a route's amount. A value for a pair of sites that has several modes is then
            refused, since it could bound each mode or their sum.
        when_split: where a route's value goes when the route is split into parts that run side by side.
        needs_search: whether no linear program can hold the argument.
        in_paper: whether `method="paper"` accepts the argument.
        stored_since: the first version of the stored format that can hold the argument.
        meaning: for a column of routes, completes the sentence "That column holds ...".
        if_left_out: for an optional column of routes whose blanks are refused, the effect of having no such column.
    """

    name: str
    title: str
    on: Literal["source", "destination", "route", "problem"]
    unit: Unit | None
    neutral: float
    blank: Literal["refused", "neutral", "neutral if null"]
    valid: Valid = _ANYTHING
    scalar: Literal["kept", "repeated", "refused"] = "kept"
    by_destination: bool = False
    bounds_amount: bool = False
    when_split: Literal["every part", "first part", "divided"] = "every part"
    needs_search: bool = False
    in_paper: bool = False
    stored_since: int
    meaning: str = ""
    if_left_out: str = ""

    @property
    def needs_every_value(self) -> bool:
        """Return whether the argument, once it is given, needs a value for every site or open route."""
        return self.blank == "refused"

    @property
    def value_of_none(self) -> float:
        """Return the number that a cell of None is read as.

        It is the neutral value, if the argument may have blanks. Otherwise it is a number that validation refuses,
        except as an actual time: there inf closes the route.
        """
        if not self.needs_every_value:
            return self.neutral
        return math.inf if self.on == "route" else math.nan

    @property
    def value_if_omitted(self) -> float:
        """Return the value of a route that the argument does not mention.

        An actual time of inf closes the route. Another argument that every open route needs gets NaN, which validation
        refuses there.
        """
        if self.name == "actual_time":
            return math.inf
        return math.nan if self.needs_every_value else self.neutral

    @property
    def shown_if_unlisted(self) -> float:
        """Return what an M x N table shows for a pair of sites that has no route."""
        return math.inf if self.name == "actual_time" else self.neutral


def _flag(name: str, *, title: str, stored_since: int, in_paper: bool = False) -> Field:
    """Return the field of an argument that is True or False, and False by default."""
    return Field(
        name=name,
        title=title,
        on="problem",
        unit=None,
        neutral=False,
        blank="refused",
        in_paper=in_paper,
        stored_since=stored_since,
    )


# The stored formats write their keys in this order, so the rows must keep it.
# fmt: off
FIELDS = (
    Field(
        name="supply", title="Supply", on="source", unit="amount",
        neutral=math.inf, blank="refused", valid=_CEILING, scalar="refused",
        in_paper=True, stored_since=1,
    ),
    Field(
        name="demand", title="Demand", on="destination", unit="amount",
        neutral=math.inf, blank="refused", valid=_CEILING, scalar="refused",
        in_paper=True, stored_since=1,
    ),
    Field(
        name="min_supply", title="Minimum supply", on="source", unit="amount",
        neutral=UNSTATED, blank="neutral", valid=_SOURCE_MINIMUM,
        stored_since=2,
    ),
    Field(
        name="min_demand", title="Minimum demand", on="destination", unit="amount",
        neutral=UNSTATED, blank="neutral", valid=_DESTINATION_MINIMUM,
        stored_since=2,
    ),
    Field(
        name="actual_time", title="Actual time", on="route", unit="time",
        neutral=0.0, blank="refused", valid=_ACTUAL_TIME, scalar="refused",
        in_paper=True, stored_since=1,
        meaning="the time that a whole route takes",
    ),
    Field(
        name="standard_time", title="Standard time", on="route", unit="time",
        neutral=1.0, blank="refused", valid=_STANDARD_TIME, by_destination=True,
        in_paper=True, stored_since=1,
        meaning="the time that a whole route should take",
        if_left_out="each route's ratio is its actual time",
    ),
    Field(
        name="capacity", title="Capacity", on="route", unit="amount",
        neutral=math.inf, blank="neutral if null", valid=_CAPACITY, bounds_amount=True,
        when_split="divided", in_paper=True, stored_since=1,
        meaning="the most that a route carries in all",
    ),
    Field(
        name="cost", title="Cost", on="route", unit="money per amount",
        neutral=0.0, blank="refused", valid=_COST, scalar="repeated",
        in_paper=True, stored_since=1,
        meaning="the cost of each unit shipped",
        if_left_out="the plan takes no account of cost",
    ),
    Field(
        name="min_amount", title="Minimum amount", on="route", unit="amount",
        neutral=0.0, blank="neutral", valid=_ROUTE_MINIMUM, bounds_amount=True,
        when_split="first part", stored_since=2,
        meaning="the least that a route carries in all",
    ),
    Field(
        name="load_size", title="Load size", on="route", unit="amount",
        neutral=math.inf, blank="neutral", valid=_LOAD_SIZE, by_destination=True,
        needs_search=True, stored_since=2,
        meaning="the amount in one whole load",
    ),
    Field(
        name="min_if_used", title="Minimum if used", on="route", unit="amount",
        neutral=0.0, blank="neutral", valid=_ROUTE_MINIMUM, bounds_amount=True,
        when_split="first part", needs_search=True, stored_since=3,
        meaning="the least that a route carries if it is used",
    ),
    Field(
        name="max_sources", title="Most sources", on="destination", unit="count",
        neutral=math.inf, blank="neutral", valid=_SOURCE_COUNT,
        needs_search=True, stored_since=3,
    ),
    _flag("allow_unbalanced", title="Allow unbalanced totals", in_paper=True, stored_since=1),
    _flag("allow_shortfall", title="Allow a shortfall", stored_since=2),
    Field(
        name="priority", title="Priority", on="destination", unit="count",
        neutral=math.inf, blank="neutral", valid=_RANK, scalar="repeated",
        stored_since=3,
    ),
    _flag("fair_share", title="Fair shares", stored_since=3),
)
# fmt: on

FIELD_BY_NAME = {field.name: field for field in FIELDS}
ROUTE_FIELDS = tuple(field for field in FIELDS if field.on == "route")
SITE_FIELDS = tuple(field for field in FIELDS if field.on in ("source", "destination"))
FLAG_FIELDS = tuple(field for field in FIELDS if field.on == "problem")
# These are grouped by unit, which is the order in which they are read and in which messages list them.
NUMERIC_FIELDS = tuple(field for unit in get_args(Unit) for field in FIELDS if field.unit == unit)

# These are the names of all the arguments of `Problem`. The four that are spelt out are read by hand.
ARGUMENTS = (
    *(field.name for field in NUMERIC_FIELDS),
    "impurities",
    "totals",
    *(field.name for field in FLAG_FIELDS),
    "sources",
    "destinations",
)
