"""This module lists the parameters of the analysis: every number that a remedy may change, and how far it may go.

Each parameter moves only in the direction that relaxes the problem: a time or a lower bound falls, and an upper bound
rises. So the score can only improve along the way, and one solve at the farthest value shows the best that the
parameter can do. A large problem has millions of parameters, so they are kept in groups of one kind, as arrays.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.network import Network
from fttpi.model.parameter import Parameter
from fttpi.model.rules.rule import Rule, StatedBounds

# An amount whose side must keep the smaller total rises by at most this share of the difference in the totals.
_SHARE_OF_DEFICIT = 1 - 1e-6

# The model's families are the sources, the destinations, and then one for each rule.
_FIRST_RULE_FAMILY = 2


@dataclass(frozen=True)
class ParameterGroup:
    """A group holds parameters of one argument, with an entry for each in `places`, `now` and `farthest`."""

    argument: str  # a keyword of `Problem.replace`
    places: Indices  # routes, sites, or rows of the rule
    now: Floats  # the values in the problem
    farthest: Floats  # as far as each may go, or can help
    gain_to_pass: float | None = None  # Each amount must rise by more than this, to give its side the larger total.

    # The fields below are for the bounds of a rule.
    rule: Rule | None = None
    families: tuple[int, ...] = ()  # the model's families whose rows these numbers bound
    is_most: bool = True  # They set the most of those rows, and not the least.

    def parameter(self, index: int) -> Parameter:
        """Return the member of the group at `index`."""
        now = float(self.now[index])
        return Parameter(
            self.argument,
            place=int(self.places[index]),
            now=now,
            farthest=float(self.farthest[index]),
            rule=self.rule,
            beyond=None if self.gain_to_pass is None else now + self.gain_to_pass,
        )


class _BoundsOfRule(NamedTuple):
    """These are some stated bounds, with the rule that they belong to."""

    rule: Rule
    family: int  # the place of the rule's rows among the model's families
    bounds: StatedBounds


def all_parameters(network: Network) -> list[ParameterGroup]:
    """Return every parameter of the problem, in groups of which none is empty."""
    groups = [
        *_route_parameters(network),
        *_site_parameters(network, "supply"),
        *_site_parameters(network, "demand"),
        *_rule_parameters(network),
    ]
    return [group for group in groups if len(group.places)]


def _route_parameters(network: Network) -> Iterator[ParameterGroup]:
    """Yield a group of parameters each for the routes' actual times, capacities and minimum amounts.

    A time or a minimum may fall to 0, and a capacity may be lifted. No remedy opens a route that has no time.
    """
    timed = np.flatnonzero(network.open & (network.actual_time.values > 0))
    yield ParameterGroup("actual_time", timed, network.actual_time.at(timed), farthest=np.zeros(len(timed)))

    if network.capacity is not None:
        capped = np.flatnonzero(np.isfinite(network.actual_time.values) & np.isfinite(network.capacity.values))
        source, destination = network.routes.ends(capped)
        # A route between two sites without ceilings keeps a finite capacity, since nothing else would bound it.
        has_a_capped_end = network.supply.has_ceiling.take(source) | network.demand.has_ceiling.take(destination)
        farthest = np.where(has_a_capped_end, math.inf, network.finite_ceiling)
        yield ParameterGroup("capacity", capped, network.capacity.at(capped), farthest)

    forced = network.model.routes_with_minimum
    yield ParameterGroup("min_amount", forced, network.model.minimum_on(forced), farthest=np.zeros(len(forced)))


def _site_parameters(network: Network, argument: str) -> Iterator[ParameterGroup]:
    """Yield groups of parameters for the minimums and the amounts of one side, "supply" or "demand".

    Under `allow_unbalanced`, the side with the larger total need not move all that it has. So an amount that rises
    enough to give its side the larger total changes which side is excused, and not only a bound. Such an amount gives
    two parameters: one that stops just short of equal totals, and one that must pass them.
    """
    amounts = network.amounts
    if argument == "supply":
        side, other_side = network.supply, network.demand
        is_fixed = amounts.supply.fixed
        surplus = amounts.surplus
    else:
        side, other_side = network.demand, network.supply
        is_fixed = amounts.demand.fixed
        surplus = -amounts.surplus

    if side.minimum is not None:
        sites = np.flatnonzero(side.minimum.at(np.arange(len(is_fixed))) > 0)
        yield ParameterGroup(f"min_{argument}", sites, side.minimum.at(sites), farthest=np.zeros(len(sites)))

    # Raising an amount relaxes the problem only if it is an upper bound alone, and one that a plan could reach.
    is_only_a_ceiling = ~is_fixed | side.has_minimum
    sites = np.flatnonzero(is_only_a_ceiling & (side.amount.values < other_side.total))
    now = side.amount.at(sites)
    if other_side.total == math.inf:  # No finite amount gives this side the larger total.
        yield ParameterGroup(argument, sites, now, farthest=np.full(len(sites), network.finite_ceiling))
        return

    out_of_reach = np.full(len(sites), 2 * other_side.total)  # A ceiling this high never binds.
    all_have_minimums = network.supply.has_minimum.all() and network.demand.has_minimum.all()
    larger_side_is_excused = network.allow_unbalanced and not network.allow_shortfall and not all_have_minimums
    if surplus > 0 or not larger_side_is_excused:
        yield ParameterGroup(argument, sites, now, farthest=out_of_reach)
        return

    deficit = max(other_side.total - side.total, 0.0)
    if surplus < 0:
        yield ParameterGroup(argument, sites, now, farthest=now + deficit * _SHARE_OF_DEFICIT)
    yield ParameterGroup(argument, sites, now, farthest=out_of_reach, gain_to_pass=deficit)


def _rule_parameters(network: Network) -> Iterator[ParameterGroup]:
    """Yield the stated bounds of the rules. Bounds that share their argument and keys in `replace` form one group."""
    by_key: dict[Hashable, list[_BoundsOfRule]] = {}
    for family, rule in enumerate(network.rules, start=_FIRST_RULE_FAMILY):
        for bounds in rule.stated_bounds():
            by_key.setdefault((bounds.argument, rule.key(0)), []).append(_BoundsOfRule(rule, family, bounds))
    for members in by_key.values():
        yield _group_of_shared_bounds(members)


def _group_of_shared_bounds(members: list[_BoundsOfRule]) -> ParameterGroup:
    """Return a group with one parameter for each row on which any of the `members` has a bound.

    The members are bounds of several rules that `Problem.replace` sets together, under one argument and key. So each
    parameter starts at the tightest of their bounds on its row, and may go all the way to infinity.
    """
    first = members[0]
    sign = 1 if first.bounds.rises else -1  # Times this sign, a lower value is always tighter.
    signed_bounds = []
    for member in members:
        values = member.bounds.values
        signed_bounds.append(np.where(np.isfinite(values), sign * values, math.inf))
    tightest = np.min(signed_bounds, axis=0)
    rows = np.flatnonzero(np.isfinite(tightest))
    return ParameterGroup(
        first.bounds.argument,
        rows,
        now=sign * tightest[rows],
        farthest=np.full(len(rows), sign * math.inf),
        rule=first.rule,
        families=tuple(member.family for member in members),
        is_most=first.bounds.is_most,
    )
