"""This module reads durations as seconds, and checks that the units of the arguments agree.

A unit is an object of pint or astropy, the text of an xarray's "units" attribute, `DURATION`, or None for plain
numbers. Units are never converted: numbers that are compared or added must come in the same unit.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.errors import InputError

DURATION = "seconds, as a duration"  # the unit of a timedelta, or of text such as "1:30"
HOURS_FIRST = "Hours come first: 1:30 is 90 minutes."

_NAMES_OF_SECONDS = ("s", "second", "seconds", DURATION)
_NANOSECONDS_IN_A_SECOND = 10**9
_SECONDS_IN_A_DAY = 86_400

Measured = tuple[str, Any]  # an argument's name, and its unit or None


def is_duration(raw: Any) -> bool:
    """Return whether a value is a timedelta, or a time of day that stands for one.

    A spreadsheet's cell of 1:30 arrives as `datetime.time(1, 30)`. A time with a time zone is a true time of day.
    """
    if isinstance(raw, datetime.time):
        return raw.tzinfo is None
    return isinstance(raw, datetime.timedelta | np.timedelta64)


def in_seconds(durations: Any, where: str) -> Floats:
    """Return the seconds of one duration or of an array of `timedelta64`, with NaN for each NaT.

    One duration is a timedelta of Python, pandas or numpy, or a time of day, which counts from midnight.
    """
    if hasattr(durations, "to_timedelta64"):  # A pandas Timedelta has nanoseconds, which `total_seconds` would drop.
        durations = durations.to_timedelta64()
    if isinstance(durations, datetime.time):
        durations = datetime.datetime.combine(datetime.date.min, durations) - datetime.datetime.min
    if isinstance(durations, datetime.timedelta):
        return np.array(durations.total_seconds())
    array = np.asarray(durations)
    if np.isnat(array).all():  # A bare NaT has the unit "generic", which would be refused below.
        return np.full(array.shape, np.nan)
    unit, _ = np.datetime_data(array.dtype)
    if unit in ("Y", "M", "generic"):
        raise InputError(f"{where} is of the type {array.dtype}, which has no fixed length. Give days or a finer unit.")
    return np.asarray(array / np.timedelta64(1, "s"))


def interval_in_seconds(months: int, days: int, nanoseconds: int, where: str) -> float:
    """Return the seconds of an Arrow interval, such as DuckDB's `INTERVAL 90 MINUTE`. Months are refused."""
    if months:
        raise InputError(
            f"{where} has an interval that counts months, which is ambiguous: a month has no fixed length. "
            "Give days or a finer unit."
        )
    total_nanoseconds = days * _SECONDS_IN_A_DAY * _NANOSECONDS_IN_A_SECOND + nanoseconds
    return total_nanoseconds / _NANOSECONDS_IN_A_SECOND


def same_unit(first: Any, second: Any) -> bool:
    """Return whether two units are the same. Units from different libraries are compared by their names."""
    if str(first) in _NAMES_OF_SECONDS and str(second) in _NAMES_OF_SECONDS:
        return True
    if type(first) is not type(second):
        return str(first) == str(second)
    try:
        return bool(first == second)
    except ValueError:  # pint refuses to compare the units of two registries.
        return str(first) == str(second)


def require_same_unit(arguments: Iterable[Measured]) -> Any:
    """Return the unit that some arguments share, or None if none has a unit. Two different units are refused.

    Each argument is given as (its name, its unit or None). One with no unit is taken to be in that of the others.
    """
    with_units = [(name, unit) for name, unit in arguments if unit is not None]
    if not with_units:
        return None
    first_name, first_unit = with_units[0]
    for name, unit in with_units[1:]:
        if not same_unit(first_unit, unit):
            raise InputError(
                f"{first_name} is in {describe(first_unit)}, but {name} is in {describe(unit)}. Convert one of them."
            )
    return first_unit


def require_comparable_times(actual: Any, standard: Any) -> None:
    """Refuse the units of the `actual` and the `standard` times, unless the one can be divided by the other.

    Durations beside plain numbers are refused too. Durations count in seconds, which a plain 1.5 hardly means.
    """
    if actual is DURATION and standard is None:
        raise _durations_beside_numbers_error(with_durations="actual_time", with_numbers="standard_time")
    if standard is DURATION and actual is None:
        raise _durations_beside_numbers_error(with_durations="standard_time", with_numbers="actual_time")
    require_same_unit([("actual_time", actual), ("standard_time", standard)])


def load_unit(content: Any, amount: Any) -> Any:
    """Return the unit of an impurity's load, which is its `content` times an `amount`, or None if it is unknown."""
    if not (_supports_arithmetic(content) and _supports_arithmetic(amount)):
        return None
    try:
        return content * amount
    except (TypeError, ValueError):  # The units come from two libraries.
        return f"{content} x {amount}"


def quotient_unit(content: Any, divisor: Any) -> Any:
    """Return the unit of one impurity's `content` over that of another, the `divisor`, or None if it is unknown."""
    if not (_supports_arithmetic(content) and _supports_arithmetic(divisor)):
        return None
    try:
        return content / divisor
    except (TypeError, ValueError):  # The units come from two libraries.
        return f"{content} / {divisor}"


def is_plain(unit: Any) -> bool:
    """Return whether numbers in this unit have no dimension, so that they can be counts or ranks."""
    return unit is None or describe(unit) in ("dimensionless", "1", "count")


def describe(unit: Any) -> str:
    """Return a unit's name for a message. astropy prints its dimensionless unit as an empty string."""
    return str(unit) or "dimensionless"


def _supports_arithmetic(unit: Any) -> bool:
    """Return whether a unit is a library's object, which can be multiplied and divided as a mere name cannot."""
    return unit is not None and not isinstance(unit, str)


def _durations_beside_numbers_error(with_durations: str, with_numbers: str) -> InputError:
    """Return the error for two arguments, given by name, of which one holds durations and the other plain numbers."""
    return InputError(
        f"{with_durations} holds durations, which count in seconds, but {with_numbers} holds plain numbers. "
        f"Give both as durations, or both as numbers in one unit. {HOURS_FIRST}"
    )
