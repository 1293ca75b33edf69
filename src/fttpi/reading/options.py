"""This module reads the options that are single values, such as `levels`, `gap` and `time_limit`."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from fttpi.model.answer import Goal
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.typed_durations import seconds_of
from fttpi.reading.tables.units import DURATION, describe, in_seconds, is_duration, same_unit


def read_flag(value: Any, where: str) -> bool:
    """Return an option that must be True or False. A value such as 1 or "no" is refused, and `where` names it."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{where} is {value!r:.60}. Write True or False.")
    return bool(value)


def read_goal(network: Network, levels: Any, acceptable_ratio: Any, method: Any, certify: Any, gap: Any) -> Goal:
    """Return the `Goal` that these options of `solve` state. With method="paper", the other four must be left out."""
    if not isinstance(method, str) or method not in ("optimal", "paper"):
        raise InputError(f"method is {method!r:.60}. Write 'optimal' or 'paper'.")
    if levels is not None and not _is_count(levels):
        raise InputError(f"levels is {levels!r:.60}. Write a whole number of 1 or more, or None for all.")
    level_count = None if levels is None else int(levels)
    ratio = None if acceptable_ratio is None else read_ratio(network, acceptable_ratio, "acceptable_ratio")
    if method == "paper":
        _refuse_options_for_paper_method(levels, acceptable_ratio, certify, gap)
    return Goal(level_count, ratio, read_flag(certify, "certify"), read_gap(gap))


def _refuse_options_for_paper_method(levels: Any, acceptable_ratio: Any, certify: Any, gap: Any) -> None:
    """Refuse each of these options of `solve` that was given, since the paper's method has no use for any of them."""
    for name, value in (("levels", levels), ("acceptable_ratio", acceptable_ratio)):
        if value is not None:
            raise InputError(f"{name} is {value}, but method='paper' does not work level by level. Leave {name} out.")
    if read_flag(certify, "certify"):
        raise InputError("certify is True, but method='paper' may miss the optimum, so it has no proof. Leave one out.")
    if gap is not None:
        raise InputError(f"gap is {gap!r:.60}, but method='paper' has no bound on the cost. Leave gap out.")


def read_ratio(network: Network, given: Any, where: str) -> Numbers:
    """Return an option that states a ratio, such as `acceptable_ratio=1.3`, as one number.

    In a problem with no standard times, a route's ratio is its time. The option may then also be a time in the
    problem's own unit, such as "1:30", a timedelta or a pint quantity.
    """
    seconds = seconds_of(given) if isinstance(given, str) else None
    converted = convert(given, where, may_be_time=True) if seconds is None else Converted(seconds, DURATION)
    value = given
    if converted.unit is not None:
        _require_unit_of_times(network, converted.unit, where)
        value = converted.value
        if isinstance(value, np.ndarray):
            value = value[()]  # This takes the number out of an array with no dimensions.
    ratio = from_cells([value], shape=())
    if not ratio.values >= 0:  # NaN fails this test too.
        if has_standard_time(network):
            wanted = "a ratio of zero or more, such as 1.3 for 30% late"
        else:
            wanted = "a time of zero or more: with no standard time, a route's ratio is its time"
        raise InputError(f"{where} is {given!r:.60}. Write {wanted}.")
    return ratio


def _require_unit_of_times(network: Network, unit: Any, where: str) -> None:
    """Refuse a ratio that was given with a `unit`, unless the problem's ratios are times in that same unit."""
    stated = f"{where} is a duration" if unit is DURATION else f"{where} is in {describe(unit)}"
    unit_of_times = network.units.get("actual_time")
    if has_standard_time(network):
        raise InputError(f"{stated}, but the problem has standard times. Write a ratio, such as 1.3 for 30% late.")
    if unit_of_times is None:
        raise InputError(f"{stated}, but the problem's times are plain numbers. Write a number in their unit.")
    if not same_unit(unit_of_times, unit):
        raise InputError(f"{stated}, but the problem's times are in {unit_of_times}. Convert it.")


def has_standard_time(network: Network) -> bool:
    """Return whether a problem has standard times. If it has none, it holds the one number 1, and ratios are times."""
    return not (network.standard_time.is_scalar and network.standard_time.values == 1)


def require_continuous(network: Network, what: str, advice: str) -> None:
    """Refuse a problem with loads or switches. `what` names the feature that cannot handle them, for the message."""
    arguments = network.discrete_arguments
    if arguments:
        removed = ", ".join(f"{name}=None" for name in arguments)
        raise InputError(
            f"{what} cannot honour {' or '.join(arguments)}. {advice} "
            f"problem.replace({removed}) is the continuous problem."
        )


def read_gap(gap: Any) -> float | None:
    """Return the option `gap`, the share by which a search's cost may exceed its bound, or None if it is not given."""
    if gap is None:
        return None
    share = from_cells([gap], shape=()).values
    if not 0 <= share < np.inf:
        raise InputError(
            f"gap is {gap!r:.60}. Write a share of the cost, such as 0.01 for 1% or 0 for a proof; "
            "or None for a bounded effort."
        )
    return float(share)


def read_count(count: Any) -> int:
    """Return the option `count`, which says how many remedies are wanted."""
    if not _is_count(count):
        raise InputError(f"count is {count!r:.60}. Write a whole number of 1 or more.")
    return int(count)


def read_points(points: Any) -> int | None:
    """Return the option `points`, which says how many points of a trade-off are wanted, or None for all."""
    if points is None:
        return None
    if not _is_count(points) or points < 2:
        raise InputError(f"points is {points!r:.60}. Write a whole number of 2 or more, or None for every point.")
    return int(points)


def _is_count(value: Any) -> bool:
    """Return whether a value is an integer of 1 or more. True and a `timedelta64` are integers only by their type."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64) and int(value) >= 1


def read_tolerance(tolerance: Any) -> float:
    """Return the option `tolerance` of `verify`, which says how far each amount of a plan may have been rounded."""
    number = from_cells([tolerance], shape=(), none=np.nan).values
    if not 0 <= number < np.inf:
        raise InputError(
            f"tolerance is {tolerance!r:.60}. Write how far an amount may have been rounded, such as 0.005."
        )
    return float(number)


def read_seconds(time_limit: Any) -> float | None:
    """Return the option `time_limit`, which is a number or a timedelta, in seconds. None means no limit."""
    if time_limit is None:
        return None
    if is_duration(time_limit):
        time_limit = float(in_seconds(time_limit, "time_limit"))
    is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
    if not (is_number and time_limit >= 0):
        raise InputError(f"time_limit is {time_limit!r:.60}. Write a number of seconds, or None for no limit.")
    try:
        return float(time_limit)
    except OverflowError:  # An int beyond the range of floats is as good as no limit.
        return None
