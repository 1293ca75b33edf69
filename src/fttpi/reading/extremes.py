"""This module refuses input that holds a number with too many digits, or containers that are nested too deep.

Python cannot print an integer of more than 4,300 digits, or a list nested about a thousand deep. Any message that
quotes such a value would itself fail. Searching every cell for one would slow all clean input, so only names and
single values are checked at once. Tables are searched after a call has failed.
"""

from __future__ import annotations

import dataclasses
import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Set, ValuesView
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, ParamSpec, TypeVar

import numpy as np

from fttpi.model.errors import FttpiError, InputError

# An integer, a Decimal, or either part of a fraction may have so many digits. It is Python's own limit for printing.
MOST_DIGITS = 4_300

# So many tuples, lists or dicts may stand within each other.
MOST_NESTING = 100

# An integer in a stored solution may have so many hexadecimal digits, unless its problem's exact answer can need more.
MOST_HEX_DIGITS = 20_000

_LEAST_TOO_LONG: int = 10**MOST_DIGITS
_LONG_NUMBER = f"a number of more than {MOST_DIGITS:,} digits. Write a shorter one."
_DEEP_VALUE = f"a value that is nested more than {MOST_NESTING} deep. Write a flatter one."
_TYPES_WITHIN_LIMITS = (str, float, type(None))  # A value of these is neither a long number nor a container.

# These arguments are searched before the call, since names are hashed, and hashing a very deep tuple crashes Python.
_ARGUMENTS_OF_NAMES = ("sources", "destinations")

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_too_long(number: Any) -> bool:
    """Return whether a value is an int, a Decimal or a fraction with more than `MOST_DIGITS` digits."""
    if isinstance(number, int):
        return abs(number) >= _LEAST_TOO_LONG
    if isinstance(number, Decimal):
        if not number.is_finite():
            return False
        significant_digits = len(number.as_tuple().digits)
        digits_before_point = number.adjusted() + 1
        return max(significant_digits, digits_before_point) > MOST_DIGITS
    if isinstance(number, numbers.Rational) and not isinstance(number, np.generic):
        return is_too_long(int(number.numerator)) or is_too_long(int(number.denominator))
    return False


def require_within_limits(value: Any, where: str) -> None:
    """Refuse a value that has too long a number or too deep a nesting anywhere in its cells, labels or fields."""
    _refuse_long_or_deep(value, where, _parts_of_value)


def require_names_within_limits(names: Any, where: str) -> None:
    """Refuse a list of names in which one is too long a number, or too deep a tuple.

    A name may be any object, and the objects that it refers to are not searched.
    """
    _refuse_long_or_deep(names, where, _parts_of_name)


@contextmanager
def refusing_extreme_input(arguments: Mapping[str, Any]) -> Iterator[None]:
    """Run a block, and raise an `InputError` if it fails because an argument is too long a number or too deep.

    `arguments` maps each argument's name to its value. Single numbers and the sites' names are checked first. The rest
    are searched only after a failure, and a failure that they do not explain is raised as it is.
    """
    for name, value in arguments.items():
        if is_too_long(value):
            raise InputError(f"{name} is {_LONG_NUMBER}")
        if name in _ARGUMENTS_OF_NAMES:
            require_names_within_limits(value, name)
    try:
        yield
    except FttpiError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        for name, value in arguments.items():
            require_within_limits(value, name)
        # The search misses digits in text, and whatever an iterator held. Only the error can show those.
        if "integer string conversion" in str(error):
            raise InputError(f"An argument holds {_LONG_NUMBER}") from None
        if isinstance(error, RecursionError) and any(isinstance(value, Iterator) for value in arguments.values()):
            raise InputError(f"An argument holds {_DEEP_VALUE}") from None
        raise


def refuses_extreme_input(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorate a public function, so that an argument with too many digits or too deep a nesting is an `InputError`."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*values: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with refusing_extreme_input(dict(zip(names, values)) | keywords):
            return function(*values, **keywords)

    return call


def _refuse_long_or_deep(value: Any, where: str, parts_of: Callable[[Any], Iterable[Any]]) -> None:
    """Refuse a value that holds too long a number or is nested too deep. `parts_of` opens one container.

    The search takes one depth at a time, since recursion would fail on the very input that it looks for. A container
    that appears twice at one depth is opened once.
    """
    at_this_depth = [value]
    for _ in range(MOST_NESTING + 2):  # The two more are for the argument itself, and for the innermost cells.
        distinct = {id(item): item for item in at_this_depth if not isinstance(item, _TYPES_WITHIN_LIMITS)}.values()
        if any(map(is_too_long, distinct)):
            raise InputError(f"{where} holds {_LONG_NUMBER}") from None
        at_this_depth = [part for item in distinct for part in parts_of(item)]
        if not at_this_depth:
            return
    raise InputError(f"{where} holds {_DEEP_VALUE}") from None


def _parts_of_name(name: Any) -> Iterable[Any]:
    """Return the items of a list of names, or of a compound name such as ("North", "Leeds"). Other names have none."""
    return name if isinstance(name, list | tuple | frozenset) else ()


def _parts_of_value(value: Any) -> Iterable[Any]:
    """Return what a container holds directly: its items, keys, labels or fields. A single cell holds nothing."""
    if isinstance(value, list | tuple | Set | ValuesView):
        return value
    if isinstance(value, Mapping):
        return [*value, *value.values()]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist() if value.dtype.hasobject else ()
    if isinstance(value, range):
        return value.start, value.stop
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    is_pandas_or_xarray = hasattr(type(value), "to_numpy") and hasattr(type(value), "ndim")
    if is_pandas_or_xarray:
        return [value.to_numpy(), *getattr(value, "axes", ())]
    return ()
