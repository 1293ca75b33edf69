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

_TOO_LONG = 10**MOST_DIGITS
_LONG_NUMBER = f"a number of more than {MOST_DIGITS:,} digits. Write a shorter one."
_DEEP_VALUE = f"a value that is nested more than {MOST_NESTING} deep. Write a flatter one."
_HARMLESS = (str, float, type(None))

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_too_long(number: Any) -> bool:
    if isinstance(number, Decimal):
        return len(number.as_tuple().digits) > MOST_DIGITS
    if isinstance(number, numbers.Rational) and not isinstance(number, np.generic):
        return max(abs(int(number.numerator)), int(number.denominator)) >= _TOO_LONG
    return False


def require_within_limits(value: Any, where: str) -> None:
    """Search all of a value, one depth at a time. A container that appears twice at a depth is opened once."""
    level = [value]
    for _ in range(MOST_NESTING + 2):
        distinct = {id(each): each for each in level if not isinstance(each, _HARMLESS)}.values()
        if any(map(is_too_long, distinct)):
            raise InputError(f"{where} holds {_LONG_NUMBER}") from None
        level = [part for each in distinct for part in _parts(each)]
        if not level:
            return
    raise InputError(f"{where} holds {_DEEP_VALUE}") from None


@contextmanager
def guarding(arguments: Mapping[str, Any]) -> Iterator[None]:
    """Turn a failure that one of these arguments causes, by being beyond the limits, into an `InputError`."""
    for name, value in arguments.items():
        if is_too_long(value):
            raise InputError(f"{name} is {_LONG_NUMBER}")
    try:
        yield
    except FttpiError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        for name, value in arguments.items():
            require_within_limits(value, name)
        # An iterator has been used up by now, so only the error can show what it held.
        for name in (name for name, value in arguments.items() if isinstance(value, Iterator)):
            if isinstance(error, RecursionError):
                raise InputError(f"{name} or another argument holds {_DEEP_VALUE}") from None
            if "integer string conversion" in str(error):
                raise InputError(f"{name} or another argument holds {_LONG_NUMBER}") from None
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
