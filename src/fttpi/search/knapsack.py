"""This module tightens the bounds of one integer knapsack constraint:

    need  <=  sum of weight[k] * n[k]  <=  room,      with each n[k] a whole number from 0 to count[k].

At a site, each item k is a route, its weight is the size of its loads, and n[k] is how many it carries. A choice of all
the n that meets the constraint is a *mix*.

`plain_fit` argues from the least and the greatest sum alone. `exact_fit` is dynamic programming over the sums that can
be made. A set of sums is held as the bits of one integer, in which bit s is set if s is in the set. Adding w to every
sum is then a left shift by w, and a union is an `or`.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import lshift, mul, rshift
from typing import NamedTuple

from fttpi.search.policy import MOST_SCANNED_COUNTS

ONLY_ZERO = 1  # the set whose only sum is 0


class Fit(NamedTuple):
    """Every solution of a knapsack keeps within these ranges, each of which is a least and a most."""

    counts: list[tuple[int, int]]  # for each item
    sums: tuple[int, int]


def plain_fit(weights: list[int], counts: list[int], need: int, room: int) -> Fit | None:
    """Return ranges for a knapsack's counts and its sum by a quick test, or None if that shows it has no solution.

    The knapsack is `need <= sum of weights[k] * n[k] <= room`, with each n[k] a whole number from 0 to `counts[k]`. An
    item must make up what the others cannot, and cannot exceed the room by itself. The ranges may be too wide.
    """
    surplus = sum(map(mul, weights, counts)) - need
    if surplus < 0 or room < need:
        return None
    ranges = []
    for weight, count in zip(weights, counts):
        fewest = max(count - surplus // weight, 0)
        most = min(count, room // weight)
        if fewest > most:
            return None
        ranges.append((fewest, most))
    return Fit(ranges, (need, room))


def exact_fit(weights: list[int], counts: list[int], need: int, room: int) -> Fit | None:
    """Return the narrowest ranges for a knapsack's counts and its sum, or None if it has no solution.

    The knapsack is `need <= sum of weights[k] * n[k] <= room`, with each n[k] a whole number from 0 to `counts[k]`.

    A forward pass finds the sums that the items before each one can make. A backward pass finds the sums that the items
    after it can complete to a solution. A count is possible if it leads from a sum of the first kind to one of the
    second. A set of sums is an integer with bit s set for the sum s. No end of a range moves by more than
    `MOST_SCANNED_COUNTS`.
    """
    if room < need:
        return None
    within_room = sums_up_to(room)
    reachable = ONLY_ZERO
    reachable_before = []
    for weight, count in zip(weights, counts):
        reachable_before.append(reachable)
        reachable = with_multiples(reachable, weight, count, lshift) & within_room
    beyond_need = reachable >> need  # Bit s is set if some mix has the sum `need + s`.
    if not beyond_need:
        return None

    ranges = []
    completable = within_room >> need << need  # the sums from `need` to `room`
    for weight, count, before in zip(reversed(weights), reversed(counts), reversed(reachable_before)):
        fewest = 0
        while fewest < MOST_SCANNED_COUNTS and not (before << (fewest * weight)) & completable:
            fewest += 1
        most = min(count, room // weight)
        end_of_scan = most - MOST_SCANNED_COUNTS
        while most > end_of_scan and not (before << (most * weight)) & completable:
            most -= 1
        ranges.append((fewest, most))
        completable = with_multiples(completable, weight, count, rshift)
    ranges.reverse()

    lowest_bit = (beyond_need & -beyond_need).bit_length() - 1
    highest_bit = beyond_need.bit_length() - 1
    return Fit(ranges, (need + lowest_bit, need + highest_bit))


def sums_up_to(most: int) -> int:
    """Return the set of all the sums from 0 to `most`, as the bits of an integer."""
    return (2 << most) - 1


def with_multiples(sums: int, weight: int, count: int, shift: Callable[[int, int], int]) -> int:
    """Return the bit set of all the `sums`, each moved by every multiple of `weight` from 0 to `count` times.

    `shift` is `lshift` to add the multiples, or `rshift` to subtract them. They are applied in batches of 1, 2, 4 and
    so on, since every count is a sum of some of those.
    """
    batch = 1
    while count:
        batch = min(batch, count)
        sums |= shift(sums, batch * weight)
        count -= batch
        batch *= 2
    return sums
