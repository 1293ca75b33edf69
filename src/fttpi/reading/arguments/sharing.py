"""This module checks that `priority` and `fair_share`, which say who goes short, fit the rest of a problem."""

from __future__ import annotations

from fttpi.model.errors import InputError
from fttpi.model.network import Network


def require_usable_sharing(network: Network) -> None:
    """Refuse either argument where no shortfall is allowed, and `fair_share` in a problem that takes a search."""
    if network.sharing.arguments and not network.allow_shortfall:
        stated = " and ".join(network.sharing.arguments)
        raise InputError(
            f"The problem has {stated} to say who goes short, but allows no shortfall. "
            f"Pass allow_shortfall=True, or leave out {stated}."
        )
    if network.fair_share and network.discrete_arguments:
        raise InputError(
            f"fair_share needs amounts that can be divided freely, but the problem has "
            f"{' and '.join(network.discrete_arguments)}. Leave out one or the other, or use priority alone."
        )
