"""The plain options of `Problem` and `solve`."""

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
from fttpi.reading.tables.typed_text import seconds_of
from fttpi.reading.tables.units import DURATION, describe, in_seconds, is_duration, same_unit


def read_flag(value: Any, where: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{where} is {value!r:.60}. Write True or False.")
    return bool(value)


def read_goal(network: Network, levels: Any, acceptable_ratio: Any, method: Any, certify: Any, gap: Any) -> Goal:
    if not isinstance(method, str) or method not in ("optimal", "paper"):
        raise InputError(f"method is {method!r:.60}. Write 'optimal' or 'paper'.")
    if not (levels is None or _is_count(levels)):
        raise InputError(f"levels is {levels!r:.60}. Write a whole number of 1 or more, or None for all.")
    ratio = None if acceptable_ratio is None else read_ratio(network, acceptable_ratio, "acceptable_ratio")
    for name, value in (("levels", levels), ("acceptable_ratio", acceptable_ratio)):
        if method == "paper" and value is not None:
            raise InputError(f"{name} is {value}, but method='paper' does not work level by level. Leave {name} out.")
    if read_flag(certify, "certify") and method == "paper":
        raise InputError("certify is True, but method='paper' may miss the optimum, so it has no proof. Leave one out.")
    if gap is not None and method == "paper":
        raise InputError(f"gap is {gap!r:.60}, but method='paper' has no bound on the cost. Leave gap out.")
    return Goal(None if levels is None else int(levels), ratio, bool(certify), read_gap(gap))


def read_ratio(network: Network, given: Any, where: str) -> Numbers:
    """A plain number, or a time with its unit where the ratios are times."""
    seconds = seconds_of(given) if isinstance(given, str) else None
    converted = convert(given, where, may_be_time=True) if seconds is None else Converted(seconds, DURATION)
    value = given
    if converted.unit is not None:
        _require_unit_of_times(network, converted.unit, where)
        value = converted.value[()] if isinstance(converted.value, np.ndarray) else converted.value
    ratio = from_cells([value], ())
    if not ratio.values >= 0:
        wanted = "a ratio of zero or more, such as 1.3 for 30% late"
        if not has_standard_time(network):
            wanted = "a time of zero or more: with no standard time, a route's ratio is its time"
        raise InputError(f"{where} is {given!r:.60}. Write {wanted}.")
    return ratio


def _require_unit_of_times(network: Network, unit: Any, where: str) -> None:
    stated = f"{where} is a duration" if unit is DURATION else f"{where} is in {describe(unit)}"
    unit_of_times = network.units.get("actual_time")
    if has_standard_time(network):
        raise InputError(f"{stated}, but the problem has standard times. Write a ratio, such as 1.3 for 30% late.")
    if unit_of_times is None:
        raise InputError(f"{stated}, but the problem's times are plain numbers. Write a number in their unit.")
    if not same_unit(unit_of_times, unit):
        raise InputError(f"{stated}, but the problem's times are in {unit_of_times}. Convert it.")


def has_standard_time(network: Network) -> bool:
    """A standard time that was left out is held as the single number 1, which makes each ratio a time."""
    return not (network.standard_time.is_scalar and network.standard_time.values == 1)


def require_continuous(network: Network, what: str, advice: str) -> None:
    """Refuse loads and switches."""
    if arguments := network.discrete_arguments:
        removed = ", ".join(f"{name}=None" for name in arguments)
        raise InputError(
            f"{what} cannot honour {' or '.join(arguments)}. {advice} "
            f"problem.replace({removed}) is the continuous problem."
        )


def read_gap(gap: Any) -> float | None:
    if gap is None:
        return None
    share = from_cells([gap], ()).values
    if not 0 <= share < np.inf:
        raise InputError(
            f"gap is {gap!r:.60}. Write a share of the cost, such as 0.01 for 1% or 0 for a proof; "
            "or None for a bounded effort."
        )
    return float(share)


def read_count(count: Any) -> int:
    if not _is_count(count):
        raise InputError(f"count is {count!r:.60}. Write a whole number of 1 or more.")
    return int(count)


def read_points(points: Any) -> int | None:
    if points is not None and not (_is_count(points) and points >= 2):
        raise InputError(f"points is {points!r:.60}. Write a whole number of 2 or more, or None for every point.")
    return None if points is None else int(points)


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64) and int(value) >= 1


def read_tolerance(tolerance: Any) -> float:
    number = from_cells([tolerance], (), none=np.nan).values
    if not 0 <= number < np.inf:
        raise InputError(
            f"tolerance is {tolerance!r:.60}. Write how far an amount may have been rounded, such as 0.005."
        )
    return float(number)


def read_seconds(time_limit: Any) -> float | None:
    if time_limit is None:
        return None
    if is_duration(time_limit):
        time_limit = float(in_seconds(time_limit, "time_limit"))
    is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
    if not (is_number and time_limit >= 0):
        raise InputError(f"time_limit is {time_limit!r:.60}. Write a number of seconds, or None for no limit.")
    try:
        return float(time_limit)
    except OverflowError:
        return None
