"""This module holds the form in which the solvers, the analyses and the checker pass a proof to each other."""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals


@dataclass(frozen=True, eq=False)
class Proof:
    """A proof is the duals of each objective of a solve, in the order of the rows of the problem's linear program.

    It is only a claim until `checking/audit.py` has checked it. Users see a proof as a `Certificate`, and
    `checking/certificates.py` turns each into the other.

    Attributes:
        bottleneck: the duals that prove the bottleneck ratio and flow, or that no plan exists. They are all 0 after
            ranks or shares, where the chain proves the bottleneck.
        total: under `allow_shortfall`, the duals that prove that no plan ships more.
        reward: what `bottleneck` credits for each unit shipped, so that it holds among the plans that ship the most.
        sharing: the chain's link for each rank, or for each fair share.
        levels: the chain's link for each level in use, worst first.
        cost: the chain's link for the least cost.
        free_levels: how many of the problem's fastest levels were left to the cost.
    """

    bottleneck: Duals
    total: Duals | None = None
    reward: int = 0
    sharing: tuple[Multipliers, ...] = ()
    levels: tuple[Multipliers, ...] = ()
    cost: Multipliers | None = None
    free_levels: int = 0

    @property
    def links(self) -> tuple[Multipliers, ...]:
        """Return all the links of the chain, in the order of their objectives."""
        cost_links = () if self.cost is None else (self.cost,)
        return *self.sharing, *self.levels, *cost_links
