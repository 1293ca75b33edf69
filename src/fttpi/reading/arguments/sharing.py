"""`priority` and `fair_share`, which say who goes short."""

from __future__ import annotations

from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rules.sharing import Sharing
from fttpi.reading.options import read_flag
from fttpi.reading.tables.conversion import Converted
from fttpi.reading.tables.units import describe, is_plain
from fttpi.reading.tables.vectors import read_whole_numbers


def read_sharing(priority: Converted, fair_share: Any, network: Network) -> Sharing:
    """`network` is the rest of the problem."""
    sharing = Sharing(_read_priority(priority, network.destinations), read_flag(fair_share, "fair_share"))
    if sharing.arguments and not network.allow_shortfall:
        stated = " and ".join(sharing.arguments)
        raise InputError(
            f"The problem has {stated} to say who goes short, but allows no shortfall. "
            f"Pass allow_shortfall=True, or leave out {stated}."
        )
    if sharing.fair_share and network.discrete_arguments:
        raise InputError(
            f"fair_share needs amounts that can be divided freely, but the problem has "
            f"{' and '.join(network.discrete_arguments)}. Leave out one or the other, or use priority alone."
        )
    return sharing


def _read_priority(given: Converted, destinations: Sites) -> Numbers | None:
    """None if no destination has a rank. A rank of 0 is refused, since it may mean "no priority" as well as "first"."""
    if not is_plain(given.unit):
        raise InputError(f"priority is in {describe(given.unit)}, but it holds ranks. Write plain numbers.")
    advice = "a rank for each destination: a whole number from 1, which is served first"
    ranks = read_whole_numbers(given.value, "priority", destinations, 1, advice, "to come last")
    return ranks and Numbers(ranks.at(np.arange(len(destinations))))
