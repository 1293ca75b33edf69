"""The limits on digits and on nesting, and the guard that refuses input beyond them.

Python cannot print an integer of more than 4,300 digits, or a list nested about a thousand deep. Any
message that quotes such a value would itself fail. Searching every cell for one would slow all clean
input, so only names and single values are checked at once. Tables are searched after a call has failed.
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

MOST_DIGITS = 4_300  # of an integer, a Decimal, or either part of a fraction; Python's own limit for printing
MOST_NESTING = 100  # tuples, lists or dicts within each other
MOST_HEX_DIGITS = 20_000  # of an integer in a stored solution, unless its problem's exact answer can need more

_TOO_LONG: int = 10**MOST_DIGITS
_LONG_NUMBER = f"a number of more than {MOST_DIGITS:,} digits. Write a shorter one."
_DEEP_VALUE = f"a value that is nested more than {MOST_NESTING} deep. Write a flatter one."
_HARMLESS = (str, float, type(None))
_NAMES = ("sources", "destinations")  # checked before they are hashed, which crashes Python on a very deep tuple

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_too_long(number: Any) -> bool:
    if isinstance(number, int):
        return abs(number) >= _TOO_LONG
    if isinstance(number, Decimal):
        return number.is_finite() and max(len(number.as_tuple().digits), number.adjusted() + 1) > MOST_DIGITS
    if isinstance(number, numbers.Rational) and not isinstance(number, np.generic):
        return has_too_many_digits(int(number.numerator), int(number.denominator))
    return False


def has_too_many_digits(top: int, bottom: int) -> bool:
    return abs(top) >= _TOO_LONG or bottom >= _TOO_LONG


def require_within_limits(value: Any, where: str) -> None:
    """Search all of a value: its cells, its labels and its fields."""
    _search(value, where, _parts)


def require_names_within_limits(names: Any, where: str) -> None:
    """A name may be any object, and what that object refers to is no concern of ours. So only tuples are opened."""
    _search(names, where, lambda name: name if isinstance(name, list | tuple | frozenset) else ())


def _search(value: Any, where: str, parts: Callable[[Any], Iterable[Any]]) -> None:
    """One depth at a time. A container that appears twice at a depth is opened once."""
    level = [value]
    for _ in range(MOST_NESTING + 2):
        distinct = {id(each): each for each in level if not isinstance(each, _HARMLESS)}.values()
        if any(map(is_too_long, distinct)):
            raise InputError(f"{where} holds {_LONG_NUMBER}") from None
        level = [part for each in distinct for part in parts(each)]
        if not level:
            return
    raise InputError(f"{where} holds {_DEEP_VALUE}") from None


@contextmanager
def guarding(arguments: Mapping[str, Any]) -> Iterator[None]:
    """Turn a failure that one of these arguments causes, by being beyond the limits, into an `InputError`."""
    for name, value in arguments.items():
        if is_too_long(value):
            raise InputError(f"{name} is {_LONG_NUMBER}")
        if name in _NAMES:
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


def guarded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a public function under `guarding`."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*values: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with guarding(dict(zip(names, values)) | keywords):
            return function(*values, **keywords)

    return call


def _parts(value: Any) -> Iterable[Any]:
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
    if hasattr(type(value), "to_numpy") and hasattr(type(value), "ndim"):  # pandas and xarray
        return [value.to_numpy(), *getattr(value, "axes", ())]
    return ()
