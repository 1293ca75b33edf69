"""This module holds a price as plain data, which the analysis finds and the report puts into words."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple


class Price(NamedTuple):
    """A price holds the two one-sided derivatives of the least cost with respect to one number of the problem.

    A rate is infinite if the least move in its direction leaves no plan.
    """

    argument: str  # a keyword of `Problem.replace`
    key: Hashable  # the number's route, site or row, as `replace` knows it
    value: float  # the number as it is stated
    price: float  # the slope of the least cost just above `value`
    price_below: float  # the slope just below `value`
    subject: str  # how running text names the number
    may_jump: bool = False  # An infinite rate may also mean that the cost jumps, as a destination drops out.
