"""This module holds the record of why a problem has no plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.linear import Duals
from fttpi.model.rows import BlendRows, SideRows
from fttpi.model.rules.rule import Rule


@dataclass(frozen=True)
class Strain:
    """A strain marks the sites on one side that take part in a conflict."""

    obliged: Mask  # their floors take part
    exhausted: Mask  # their ceilings take part


@dataclass(frozen=True)
class RuleInConflict:
    """This is a rule that takes part in a conflict, through those of its rows whose duals are not zero."""

    rule: Rule
    family: SideRows
    duals: Floats  # one for each row of the family

    @property
    def rows(self) -> Indices:
        """Return the rule's rows that take part in the conflict, which are those whose duals are not zero."""
        return np.flatnonzero(self.duals)

    @property
    def largest_dual(self) -> float:
        """Return the largest absolute value among the duals of the rule's rows."""
        return float(np.abs(self.duals).max())

    @property
    def is_by_destination(self) -> bool:
        """Return whether the rule has one row for each destination."""
        return isinstance(self.family, BlendRows)


@dataclass(frozen=True)
class Conflict:
    """A conflict is some bounds that no plan can meet together.

    Any plan within its ceilings, capacities and rules misses its floors and contracts by at least `shortfall` in all.
    """

    sources: Strain
    destinations: Strain
    of_sources: bool  # the shortfall is counted at the sources, not at the destinations
    contracts: Indices  # the routes whose minimums take part
    full: Indices  # the routes whose capacities take part
    rules: tuple[RuleInConflict, ...]
    shortfall: float
    duals: Duals  # the Farkas certificate

    @property
    def short_side(self) -> Strain:
        """Return the side at which the shortfall is counted."""
        return self.sources if self.of_sources else self.destinations

    @property
    def other_side(self) -> Strain:
        """Return the side at which the shortfall is not counted."""
        return self.destinations if self.of_sources else self.sources

    @property
    def has_other_obligations(self) -> bool:
        """Return whether a contract takes part, or the floor of a site that is not on the short side."""
        return bool(len(self.contracts) or self.other_side.obliged.any())

    @property
    def named_sources(self) -> Mask:
        """Return which sources take part in the conflict, by their floors or by their ceilings."""
        return self.sources.obliged | self.sources.exhausted

    @property
    def named_destinations(self) -> Mask:
        """Return which destinations take part in the conflict: by a floor, a ceiling, or their own row of a rule."""
        is_named: Mask = self.destinations.obliged | self.destinations.exhausted
        for involved in self.rules:
            if involved.is_by_destination:
                is_named[involved.rows] = True
        return is_named

    @property
    def site_count(self) -> int:
        """Return how many sites the conflict names."""
        return int(self.named_sources.sum() + self.named_destinations.sum())


def rule_that_falls_short(rules: Sequence[RuleInConflict]) -> RuleInConflict | None:
    """Return the rule in whose terms a conflict's shortfall is measured, if no floor or contract takes part.

    Return None unless some rule has words for a shortfall. A rule on any routes, such as the totals, is preferred to
    one with a row for each destination, and then the one with the largest dual.
    """
    candidates = [involved for involved in rules if involved.rule.shortfall_subject() is not None]
    return max(candidates, key=lambda involved: (not involved.is_by_destination, involved.largest_dual), default=None)
