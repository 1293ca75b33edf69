"""This module gathers the duals that the stages of a continuous solve leave, and joins them into one proof."""

from __future__ import annotations

from dataclasses import dataclass, field

from fttpi.core.driver import SettledLevels
from fttpi.model.certificate import Multipliers
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.proof import Proof
from fttpi.solving.greatest_total import GreatestTotal, bottleneck_proof


@dataclass
class StageProofs:
    """Each field proves one objective, and is filled in once that objective is settled."""

    total: GreatestTotal | None = None
    sharing: list[Multipliers] | None = None  # a link for each rank, or for each fair share
    levels: SettledLevels = field(default_factory=SettledLevels)
    cost: Multipliers | None = None
    free_levels: int = 0  # how many of the fastest levels were left to the cost

    def as_one_proof(self, network: Network, integers: ExactLinearProgram | None) -> Proof | None:
        """Return the proof of all that is settled, or None if nothing is.

        `integers` is the whole problem, if the duals were found in exact arithmetic.
        """
        if all(proof is None for proof in (self.total, self.sharing, self.levels.duals, self.cost)):
            return None
        reward = 0
        if self.sharing is not None or self.levels.duals is None:
            # After ranks or shares, the bottleneck's duals are valid only on a face, so the chain must prove it.
            duals = Duals.zeros(network.model.row_count)
        elif self.total is not None:
            # The duals are valid only among the plans that ship the most. A reward extends them to every plan.
            model = integers or network.model
            levels = (integers or network).levels
            duals, reward = bottleneck_proof(self.levels.duals, self.total, model, levels, self.levels.bottleneck)
        else:
            duals = self.levels.duals
        return Proof(
            bottleneck=duals,
            reward=reward,
            total=self.total.duals if self.total else None,
            sharing=tuple(self.sharing or ()),
            levels=tuple(self.levels.chain or ()),
            cost=self.cost,
            free_levels=self.free_levels if self.cost else 0,
        )
