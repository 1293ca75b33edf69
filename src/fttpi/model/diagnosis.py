"""This module holds what the analysis finds out about a problem that has no plan. `report/` puts it into words."""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.model.conflict import Conflict
from fttpi.model.loads import Loads
from fttpi.model.network import Network


@dataclass(frozen=True)
class Diagnosis:
    """A diagnosis says why a continuous problem has no plan."""

    network: Network
    conflict: Conflict
    shortfall_helps: bool  # whether the problem would have a plan under `allow_shortfall`


@dataclass(frozen=True)
class DiscreteDiagnosis:
    """A discrete diagnosis says why loads or switches leave no plan.

    The cause is the first of these that holds:

    1. `loads.is_impossible`: some site or route has no allowed amount within its bounds.
    2. `rounded_conflict` is set: the rounded problem has no plan.
    3. `destination` is set: a search found no way to serve that destination, even alone.
    4. Otherwise, only the search of the whole problem shows that there is no plan.
    """

    loads: Loads  # of the problem with just the loads and switches that are to blame
    has_continuous_plan: bool  # False if time ran out before that was known
    rounded_conflict: Conflict | None = None
    destination: int | None = None
