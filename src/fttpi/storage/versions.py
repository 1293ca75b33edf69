"""This module knows which versions of the stored format there are, and which is the earliest that holds a problem.

Version 1 has M x N tables. Version 2 has a list of routes. Version 3 adds totals and some further arguments. A new
argument makes a new version by its `stored_since` in `model/fields.py`, and is written as those of version 3 are.
"""

from __future__ import annotations

from typing import NamedTuple

from fttpi.model.fields import FIELDS
from fttpi.model.network import Network
from fttpi.model.rules.impurities import min_load_and_per_arguments
from fttpi.reading.size import fits

LATEST = max(field.stored_since for field in FIELDS)
VERSIONS = range(1, LATEST + 1)


class EarliestVersion(NamedTuple):
    """An `EarliestVersion` is the first version that can hold some problem, and why the one before it cannot."""

    version: int
    obstacle: str | None  # what the version before cannot hold, in words for a message; None for version 1


def earliest_version(network: Network) -> EarliestVersion:
    """Return the stored format's earliest version that can hold this problem, and why the one before cannot."""
    for version in reversed(VERSIONS):
        if obstacle := _obstacle_before(version, network):
            return EarliestVersion(version, obstacle)
    return EarliestVersion(1, None)


def _obstacle_before(version: int, network: Network) -> str | None:
    """Return words for what this problem has that came in with `version`, or None if it has nothing of the kind."""
    if version == 1:
        return None
    arguments = [field.name for field in FIELDS if field.stored_since == version and network.states(field)]
    if version == 2:
        return _obstacle_to_version_1(network, arguments)
    if version == 3:
        arguments = ["totals"] if network.totals else [*arguments, *min_load_and_per_arguments(network.substances)]
    return " and ".join(arguments) or None


def _obstacle_to_version_1(network: Network, arguments: list[str]) -> str | None:
    """Return words for the first thing in a problem that the stored format's version 1 cannot hold, or None.

    `arguments` names the arguments that the problem states and that came in with version 2.
    """
    limits = [bound for substance in network.substances for bound in substance.limits.values()]
    contents = [substance.content for substance in network.substances]
    obstacles = {
        # Version 1 stores whole M x N tables, so every pair counts as a route.
        "size": not fits(network.shape[0] * network.shape[1], len(limits)),
        "modes": network.routes.mode is not None,
        "minimums": network.has_site_minimums or network.min_amount is not None,
        "allow_shortfall": network.allow_shortfall,
        **dict.fromkeys(arguments, True),
        "negative contents or limits": any((numbers.values < 0).any() for numbers in (*limits, *contents)),
        "standard time of 0": (network.standard_time.values == 0).any(),
    }
    return next((words for words, is_present in obstacles.items() if is_present), None)
