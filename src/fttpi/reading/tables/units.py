"""Durations and quantities. Units are never converted: those that meet must be the same."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.errors import InputError

DURATION = "seconds, as a duration"  # the unit of a timedelta
HOURS_FIRST = "Hours come first: 1:30 is 90 minutes."

_SECONDS = ("s", "second", "seconds", DURATION)

Measured = tuple[str, Any]  # an argument's name, and its unit or None


def is_duration(raw: Any) -> bool:
    """A spreadsheet's cell of 1:30 arrives as a time of day. One with a time zone is really that, and no duration."""
    if isinstance(raw, datetime.time):
        return raw.tzinfo is None
    return isinstance(raw, datetime.timedelta | np.timedelta64)


def in_seconds(durations: Any, where: str) -> Floats:
    if hasattr(durations, "to_timedelta64"):  # pandas keeps nanoseconds
        durations = durations.to_timedelta64()
    if isinstance(durations, datetime.time):
        durations = datetime.datetime.combine(datetime.date.min, durations) - datetime.datetime.min
    if isinstance(durations, datetime.timedelta):
        return np.array(durations.total_seconds())
    array = np.asarray(durations)
    if np.isnat(array).all():
        return np.full(array.shape, np.nan)
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(f"{where} is of the type {array.dtype}, which has no fixed length. Give days or a finer unit.")
    return np.asarray(array / np.timedelta64(1, "s"))


def interval_in_seconds(months: int, days: int, nanoseconds: int, where: str) -> float:
    if months:
        raise InputError(
            f"{where} has an interval that counts months, which is ambiguous: a month has no fixed length. "
            "Give days or a finer unit."
        )
    return (days * 86_400 * 10**9 + nanoseconds) / 10**9


def same_unit(first: Any, second: Any) -> bool:
    if str(first) in _SECONDS and str(second) in _SECONDS:
        return True
    if type(first) is not type(second):
        return str(first) == str(second)
    try:
        return bool(first == second)
    except ValueError:  # of two pint registries
        return str(first) == str(second)


def require_same_unit(arguments: Iterable[Measured]) -> Any:
    """The unit of those that have one. Plain numbers are taken to be in it."""
    found = [(name, unit) for name, unit in arguments if unit is not None]
    for name, unit in found[1:]:
        if not same_unit(found[0][1], unit):
            raise InputError(
                f"{found[0][0]} is in {describe(found[0][1])}, but {name} is in {describe(unit)}. Convert one of them."
            )
    return found[0][1] if found else None


def require_comparable_times(actual: Any, standard: Any) -> None:
    if (actual is DURATION and standard is None) or (standard is DURATION and actual is None):
        durations, plain = ("actual_time", "standard_time")[:: 1 if actual is DURATION else -1]
        raise InputError(
            f"{durations} holds durations, which count in seconds, but {plain} holds plain numbers. "
            f"Give both as durations, or both as numbers in one unit. {HOURS_FIRST}"
        )
    require_same_unit([("actual_time", actual), ("standard_time", standard)])


def load_unit(content: Any, amount: Any) -> Any:
    """The unit of a content times an amount, where it can be known."""
    if content is None or amount is None or isinstance(content, str) or isinstance(amount, str):
        return None
    try:
        return content * amount
    except (TypeError, ValueError):  # of two libraries
        return f"{content} x {amount}"


def quotient_unit(content: Any, divisor: Any) -> Any:
    """The unit of one content over another, where it can be known."""
    if content is None or divisor is None or isinstance(content, str) or isinstance(divisor, str):
        return None
    try:
        return content / divisor
    except (TypeError, ValueError):  # of two libraries
        return f"{content} / {divisor}"


def is_plain(unit: Any) -> bool:
    """Whether numbers in this unit can be counts."""
    return unit is None or describe(unit) in ("dimensionless", "1", "count")


def describe(unit: Any) -> str:
    return str(unit) or "dimensionless"
