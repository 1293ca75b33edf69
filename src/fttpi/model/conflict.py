"""Why a problem has no plan."""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.model.arrays import Indices, Mask
from fttpi.model.linear import Duals


@dataclass(frozen=True)
class Strain:
    """The sites on one side that take part in a conflict."""

    obliged: Mask  # through the least that they must move
    exhausted: Mask  # through the most that they can


@dataclass(frozen=True)
class Conflict:
    """The obliged sites and the contracts fall `shortfall` short, at least."""

    sources: Strain
    destinations: Strain
    of_sources: bool  # the shortfall is counted at the sources, not at the destinations
    contracts: Indices  # the routes whose minimums take part
    full: Indices  # the routes whose capacity runs out
    shortfall: float
    duals: Duals  # the Farkas certificate
    blended: Mask  # the destinations whose limits take part

    @property
    def short_side(self) -> Strain:
        return self.sources if self.of_sources else self.destinations

    @property
    def other_side(self) -> Strain:
        return self.destinations if self.of_sources else self.sources

    @property
    def named_sources(self) -> Mask:
        return self.sources.obliged | self.sources.exhausted

    @property
    def named_destinations(self) -> Mask:
        named: Mask = self.destinations.obliged | self.destinations.exhausted | self.blended
        return named
