"""This module goes from "no plan exists" to a small set of sites, contracts and rules that conflict.

The deletion filter starts from the bounds that a proof rests on, and drops some of them for as long as a trial still
has no plan. Two quick screens find the commonest conflicts without a proof to start from.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fttpi.analysis.conflicts.clean_goods import lacks_of_clean_goods
from fttpi.analysis.conflicts.single_site import scope_of_unservable_site
from fttpi.analysis.conflicts.support import conflict_from_duals
from fttpi.analysis.conflicts.trial import Trials, TrialScope
from fttpi.checking.audit import proves_no_plan
from fttpi.core.monitor import OutOfTime
from fttpi.core.residue import shift_duals
from fttpi.model.arrays import Mask, Values
from fttpi.model.conflict import Conflict
from fttpi.model.linear import Duals
from fttpi.model.network import Network

_ROWS_IN_ALL_TRIALS = 3000  # This bounds trials x rows, so that a large problem is explained in a few solves.
_FEWEST_TRIALS = 2
_MOST_TRIALS = 40
_TOO_MANY_SITES = 200  # A conflict of more sites is left as it is.
_FEW_SITES = 12  # A lack of clean goods at so few destinations is worth a trial.
_FEW_RULE_GROUPS = 6  # So few groups of rows are dropped one by one, and not by halves.


def single_site_conflict(trials: Trials) -> Conflict | None:
    """Return the conflict of one site that has no plan by itself, or None if the screen finds none.

    The site lacks routes, or a source that is clean or rich enough, or its limits contradict each other.
    """
    scope = scope_of_unservable_site(trials)
    return None if scope is None else _conflict_within(trials, scope)


def clean_goods_conflict(trials: Trials) -> Conflict | None:
    """Return the conflict of destinations whose limits together need more clean goods than there are, or None.

    A quick test gives the suspects and a proof in floats. A few suspects are worth a trial. For many, that proof is
    used as it is, unless an exact one is needed.
    """
    network = trials.network
    for lack in lacks_of_clean_goods(network):
        destination_duals = lack.fewest_destinations.values[network.model.spans[1]]
        if np.count_nonzero(destination_duals) <= _FEW_SITES:
            suspected = conflict_from_duals(network, lack.fewest_destinations, of_sources=False)
            confirmed = _conflict_within(trials, _scope_of(trials, suspected))
            if confirmed is not None:
                return confirmed
        if proves_no_plan(network, lack.greatest_shortfall, network.most_residue) and not trials.exact:
            return conflict_from_duals(network, lack.greatest_shortfall, of_sources=False)
    return None


def deletion_filter(trials: Trials, farkas: Duals) -> Conflict:
    """Return a small conflict, starting from phase 1's proof. If time runs out, return the smallest one so far."""
    best = _conflict_of_phase_1(trials.network, farkas)
    with suppress(OutOfTime):
        for smaller in _smaller_conflicts(trials, best):
            best = smaller
    return best


def _smaller_conflicts(trials: Trials, start: Conflict) -> Iterator[Conflict]:
    """Yield ever better conflicts than `start`, each as soon as a trial proves it, so that time may run out.

    A conflict of one site cannot be bettered. Otherwise sets of rules and obligations are dropped in turn, within a
    budget of trials, and stay dropped if there is still no plan.
    """
    of_one_site = single_site_conflict(trials)
    if of_one_site is not None:
        yield of_one_site
        return

    # A trial measures the shortfall, which phase 1's proof only bounds.
    first = (
        _conflict_within(trials, _scope_of(trials, start))
        or _conflict_within(trials, _whole_scope(trials, start.of_sources))
        or start
    )
    yield first

    best = first
    trials_left = _trial_budget(trials.network, first)
    for kind, dropped in _sets_to_drop(_scope_of(trials, first)):
        if not trials_left:
            break
        scope = _scope_of(trials, best)
        members = getattr(scope, kind)
        smaller_scope = replace(scope, **{kind: members & ~dropped})
        # If nothing forces goods to move, the empty plan is feasible and a trial would be wasted.
        could_conflict = smaller_scope.has_obligations or trials.network.model.a_rule_excludes_zero
        if could_conflict and (members & dropped).any():
            best = _conflict_within(trials, smaller_scope) or best
            trials_left -= 1
            yield best

    if best is not first:
        # The last proof may rest on less than its trial kept, so measure the shortfall of just what it names.
        yield _conflict_within(trials, _scope_of(trials, best)) or best


def _conflict_of_phase_1(network: Network, farkas: Duals) -> Conflict:
    """Return the conflict that phase 1's proof gives, as a shortfall at the destinations or at the sources.

    A side is preferred if the conflict has a floor on it, and next if the conflict then names fewer sites.
    """
    conflicts = [
        conflict_from_duals(network, _duals_shifted_to_one_side(network, farkas, of_sources), of_sources)
        for of_sources in (False, True)
    ]
    return min(conflicts, key=lambda conflict: (not conflict.short_side.obliged.any(), conflict.site_count))


def _duals_shifted_to_one_side(network: Network, duals: Duals, of_sources: bool) -> Duals:
    """Return duals that prove the same, and if possible use the floors of one side only: the sources if `of_sources`.

    Where every site must move its whole amount, a constant may be added to the duals of one side and taken from those
    of the other. It is chosen so that no dual on the other side is positive, since a positive one points to a floor.
    """
    model = network.model
    other_side = model.spans[1 if of_sources else 0]
    has_amount = model.range.most[other_side] > 0
    if not (model.balanced and has_amount.any()):
        return duals
    other_duals = np.where(has_amount, duals.values[other_side], -np.inf)
    highest_row = other_side.start + int(other_duals.argmax())

    def with_highest_at_zero(by_row: Values, _denominator: int) -> Values:
        """Return the duals, in floats or in integers, shifted between the sides until that of `highest_row` is 0."""
        shift = -by_row[highest_row] if of_sources else by_row[highest_row]
        return shift_duals(model, by_row, shift)

    return duals.changed(with_highest_at_zero)


def _trial_budget(network: Network, conflict: Conflict) -> int:
    """Return how many trials may be spent on making the conflict smaller. A larger problem gets fewer."""
    if conflict.site_count > _TOO_MANY_SITES:  # A few trials would not make it short enough to read.
        return 0
    return min(_MOST_TRIALS, _FEWEST_TRIALS + _ROWS_IN_ALL_TRIALS // network.model.row_count)


def _scope_of(trials: Trials, conflict: Conflict) -> TrialScope:
    """Return the scope that keeps just the obligations and the rules that take part in the conflict."""
    model = trials.network.model
    return TrialScope(
        conflict.of_sources,
        short_sites=conflict.short_side.obliged,
        other_sites=conflict.other_side.obliged,
        contracts=np.isin(model.routes_with_minimum, conflict.contracts),
        rule_groups=trials.groups_with(conflict.duals.values[model.site_count :] != 0),
    )


def _whole_scope(trials: Trials, of_sources: bool) -> TrialScope:
    """Return the scope that keeps the whole problem, with the sources as its short side if `of_sources`."""
    model = trials.network.model
    short_side, other_side = (model.supply, model.demand) if of_sources else (model.demand, model.supply)
    return TrialScope(
        of_sources,
        short_sites=short_side.least > 0,
        # Where every site must move its whole amount, the floors of one side imply those of the other.
        other_sites=(other_side.least > 0) & (not model.balanced),
        contracts=np.ones(len(model.routes_with_minimum), bool),
        rule_groups=trials.groups_with(np.ones(model.row_count - model.site_count, bool)),
    )


def _sets_to_drop(scope: TrialScope) -> Iterator[tuple[str, Mask]]:
    """Yield what to try without, in turn: the name of one of the scope's masks, and the members to clear in it.

    For each mask it yields all the members, then halves, then quarters, and so on down to single members, or until
    there would be more sets than trials.
    """
    for kind in ("rule_groups", "contracts", "other_sites", "short_sites"):
        is_member = getattr(scope, kind)
        members = np.flatnonzero(is_member)
        one_by_one = kind == "rule_groups" and len(members) <= _FEW_RULE_GROUPS
        set_size = 2 if one_by_one else 2 * len(members)  # It is halved before its first use.
        small_enough = max(1, len(members) // _MOST_TRIALS)
        while set_size > small_enough:
            set_size = (set_size + 1) // 2
            for first in range(0, len(members), set_size):
                dropped = members[first : first + set_size]
                yield kind, np.isin(np.arange(len(is_member)), dropped)


def _conflict_within(trials: Trials, scope: TrialScope) -> Conflict | None:
    """Run a trial, and return the conflict that it proves among what the scope keeps, or None if it proves none."""
    proof = trials.run(scope)
    if proof is None:
        return None
    conflict = conflict_from_duals(trials.network, proof.duals, scope.of_sources)
    only_other_side_is_obliged = conflict.other_side.obliged.any() and not conflict.short_side.obliged.any()
    if only_other_side_is_obliged:  # The trial measured its shortfall on the wrong side, so the duals' figure stays.
        return replace(conflict, of_sources=not conflict.of_sources)
    return conflict if proof.shortfall is None else replace(conflict, shortfall=proof.shortfall)
