"""This module turns a `Proof` into the `Certificate` that users see, and a certificate back into a proof.

A proof has its duals in the order of one linear program's rows. A certificate has them in *certificate order*: the
sources, the destinations, each impurity limit, the totals, and last the *unnamed* rows, which are those of any other
rule. It names its limits and totals, so it also serves a problem that lists them in another order.

Nothing here needs to be trusted. A certificate may have been edited, or be of another problem: whatever duals come out
of it are then checked against the problem's own data.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Indices, Values, inverse_order
from fttpi.model.certificate import Certificate, ExactMultipliers, LimitNames, Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.proof import Proof
from fttpi.model.rules.totals import Totals

# This index marks a row or a name that the other side lacks. As a numpy index it picks the last entry, so a default
# that is appended to an array fills in for it.
_MISSING = -1

# This link stands in for a malformed one. It fits no program, so a chain ends there.
_BROKEN_LINK = Multipliers(rows=np.array([_MISSING]), values=np.zeros(1))


class _RuleRows(NamedTuple):
    """These names and this count say which rows follow those of the sites, in certificate order."""

    limits: LimitNames
    total_names: tuple[str, ...]
    unnamed_count: int

    @classmethod
    def of_network(cls, network: Network) -> _RuleRows:
        """Return the names of a problem's limits and totals, and the count of its other side rows."""
        limits, total_names = network.limit_names, network.total_names
        named_count = len(limits) * len(network.destinations) + len(total_names)
        return cls(limits, total_names, network.model.row_count - network.model.site_count - named_count)


def certificate_of(proof: Proof, network: Network) -> Certificate:
    """Return a proof of the problem as a certificate, with its duals split by the kind of row."""
    order = _certificate_order(network)
    is_in_another_order = (np.diff(order) < 0).any()
    if is_in_another_order:
        proof = _proof_on_rows(proof, order)
    return _split_by_kind(
        proof.bottleneck,
        network,
        reward=proof.reward,
        total=None if proof.total is None else _split_by_kind(proof.total, network),
        sharing=proof.sharing,
        levels=proof.levels,
        cost=proof.cost,
        free_levels=proof.free_levels,
    )


def proof_by_name(certificate: object, network: Network, sources: Indices, destinations: Indices) -> Proof | None:
    """Return a certificate as a proof on the problem's rows, or None if it is malformed or has other numbers of sites.

    `sources` and `destinations` give the place in the certificate of each of the problem's sites. The limits and the
    totals are matched by name, and a row that the certificate lacks gets a dual of 0.
    """
    if not isinstance(certificate, Certificate):
        return None
    duals = _joined_duals(certificate, network.shape)
    if duals is None:
        return None
    if len(certificate.w) != len(certificate.limits) or len(certificate.t) != len(certificate.total_names):
        return None
    in_certificate_order = Proof(
        duals,
        reward=certificate.reward if isinstance(certificate.reward, int) else 0,
        # A malformed link is replaced by one that fails its check, so that the links before it still count.
        sharing=tuple(link if _is_link(link) else _BROKEN_LINK for link in certificate.sharing),
        levels=tuple(link if _is_link(link) else _BROKEN_LINK for link in certificate.levels),
        cost=certificate.cost if _is_link(certificate.cost) else None,
        free_levels=certificate.free_levels,
    )
    rule_rows = _RuleRows(certificate.limits, certificate.total_names, len(certificate._unnamed))
    proof = _proof_on_rows(in_certificate_order, _matching_rows(network, rule_rows, sources, destinations))
    # The certificate of the total has names of its own, so it is matched by itself.
    proof_of_total = proof_by_name(certificate.total, network, sources, destinations)
    return proof if proof_of_total is None else replace(proof, total=proof_of_total.bottleneck)


def duals_by_position(certificate: object, network: Network) -> Duals | None:
    """Return a certificate's `u`, `v`, `w` and `t` as duals on the problem's rows, ignoring all names.

    Return None if it is no certificate, or does not have one dual for each row.
    """
    duals = _joined_duals(certificate, network.shape) if isinstance(certificate, Certificate) else None
    if duals is None or len(duals.values) != network.model.row_count:
        return None
    return _duals_on_rows(duals, inverse_order(_certificate_order(network)))


def proof_for_variant(proof: Proof, network: Network, variant: Network) -> Proof:
    """Return a proof of `network` on the rows of a `variant`, which has the same sites but may have other rules."""
    rule_rows = _RuleRows.of_network(network)
    if _RuleRows.of_network(variant) == rule_rows:
        return proof
    sources, destinations = map(np.arange, network.shape)
    places = _matching_rows(variant, rule_rows, sources, destinations)
    # A place that is `_MISSING`, which is -1, takes the appended entry and so stays missing.
    old_rows = np.append(_certificate_order(network), _MISSING).take(places)
    return _proof_on_rows(proof, old_rows)


def _certificate_order(network: Network) -> Indices:
    """Return the rows of the problem's linear program, in the order in which a certificate lists their duals.

    That is the sources, the destinations, each impurity limit, the totals, and last the rows of any other rule.
    """
    source_span, destination_span, *rule_spans = network.model.spans
    span_of_rule = dict(zip(network.rules, rule_spans))
    limit_spans = [span_of_rule.pop(limit) for limit in network.limits]
    total_spans = [span for rule, span in span_of_rule.items() if isinstance(rule, Totals)]
    unnamed_spans = [span for rule, span in span_of_rule.items() if not isinstance(rule, Totals)]
    spans = [source_span, destination_span, *limit_spans, *total_spans, *unnamed_spans]
    return np.concatenate([np.arange(span.start, span.stop) for span in spans])


def _split_by_kind(duals: Duals, network: Network, **other_attributes: Any) -> Certificate:
    """Return a certificate that has the duals cut into one array for each kind of row, and any other attributes.

    The duals must be in the order of those arrays: sources, destinations, impurity limits, totals, and other rules.
    """
    limits, total_names = network.limit_names, network.total_names
    source_count, destination_count = network.shape
    first_limit = source_count + destination_count
    first_total = first_limit + len(limits) * destination_count
    first_unnamed = first_total + len(total_names)

    def parts_of(vector: Values) -> dict[str, Any]:
        """Return the stretches of a vector, each under the name of its attribute."""
        return {
            "u": vector[:source_count],
            "v": vector[source_count:first_limit],
            "w": vector[first_limit:first_total].reshape(-1, destination_count),
            "t": vector[first_total:first_unnamed],
            "_unnamed": vector[first_unnamed:],
        }

    exact = None
    if duals.exact is not None:
        numerators, denominator = duals.exact
        exact = ExactMultipliers(**parts_of(numerators), denominator=denominator)
    parts = parts_of(duals.values)
    return Certificate(**parts, limits=limits, total_names=total_names, exact=exact, **other_attributes)


def _joined_duals(certificate: Certificate, shape: tuple[int, int]) -> Duals | None:
    """Return a certificate's multipliers as one vector, or None unless they suit a problem of this `shape`.

    The order is sources, destinations, impurity limits, totals, and other rules. The certificate's integers are kept
    only if its floats are the nearest to them, so that an edit of the floats takes effect.
    """
    source_count, destination_count = shape
    parts = [np.asarray(part, float) for part in _parts(certificate)]
    u, v, w, t, unnamed = parts
    fits_the_sites = u.shape == (source_count,) and v.shape == w.shape[1:] == (destination_count,)
    if not (fits_the_sites and t.ndim == unnamed.ndim == 1):
        return None
    values = np.concatenate([part.ravel() for part in parts])

    exact = certificate.exact
    if exact is None or exact.denominator <= 0:
        return Duals(values)
    exact_parts = _parts(exact)
    if [np.shape(part) for part in exact_parts] != [part.shape for part in parts]:
        return Duals(values)
    exact_duals = Duals.of_integers(np.concatenate([part.ravel() for part in exact_parts]), exact.denominator)
    return exact_duals if np.array_equal(exact_duals.values, values) else Duals(values)


def _parts(multipliers: Certificate | ExactMultipliers) -> list[Values]:
    """Return the multipliers of the sources, the destinations, the impurity limits, the totals and other rules."""
    return [multipliers.u, multipliers.v, multipliers.w, multipliers.t, multipliers._unnamed]


def _is_link(link: object) -> bool:
    """Return whether an entry of a certificate's chain is multipliers with one value for each of their rows."""
    return isinstance(link, Multipliers) and link.rows.shape == link.values.shape


def _matching_rows(network: Network, theirs: _RuleRows, sources: Indices, destinations: Indices) -> Indices:
    """Return for each row of the problem the index of its dual in another problem's certificate, or `_MISSING`.

    A certificate lists the sources, the destinations, each impurity limit, the totals, and then any other rules' rows.
    `theirs` names the other problem's limits and totals. `sources` and `destinations` give each site's place there. The
    other rules' rows have no names, so they are matched by position if there are as many.
    """
    ours = _RuleRows.of_network(network)
    source_count, destination_count = network.shape
    first_limit = source_count + destination_count
    first_total = first_limit + len(theirs.limits) * destination_count
    first_unnamed = first_total + len(theirs.total_names)

    places = [sources, source_count + destinations]
    for limit in _places_of_names(ours.limits, theirs.limits):
        if limit == _MISSING:
            places.append(np.full(destination_count, _MISSING))
        else:
            places.append(first_limit + limit * destination_count + destinations)
    totals = np.array(_places_of_names(ours.total_names, theirs.total_names), np.intp)
    places.append(np.where(totals == _MISSING, _MISSING, first_total + totals))
    if ours.unnamed_count == theirs.unnamed_count:
        places.append(first_unnamed + np.arange(ours.unnamed_count))
    else:
        places.append(np.full(ours.unnamed_count, _MISSING))
    # The places were listed in this problem's own certificate order, which may not be the order of its rows.
    return np.concatenate(places).take(inverse_order(_certificate_order(network)))


def _places_of_names(ours: Sequence[Hashable], theirs: Sequence[Hashable]) -> list[int]:
    """Return the place of each of our names among theirs, or `_MISSING`. A repeated name takes their places in turn.

    If both have as many names, then one without a match is taken to have been renamed, and keeps its place.
    """
    free_places: dict[Hashable, list[int]] = {}
    for place, name in enumerate(theirs):
        free_places.setdefault(name, []).append(place)
    places = []
    for our_place, name in enumerate(ours):
        if free_places.get(name):
            places.append(free_places[name].pop(0))
        else:
            places.append(our_place if len(ours) == len(theirs) else _MISSING)
    return places


def _proof_on_rows(proof: Proof, old_rows: Indices) -> Proof:
    """Return the proof on new rows. Row r takes the duals of row `old_rows[r]`, or 0 if that is `_MISSING`."""
    old_row_count = len(proof.bottleneck.values)
    is_matched = old_rows != _MISSING
    new_row = np.full(old_row_count + 1, _MISSING)  # The extra entry serves a link that names a row beyond the last.
    new_row[old_rows[is_matched]] = np.flatnonzero(is_matched)

    def renumbered(link: Multipliers) -> Multipliers:
        """Return the link with its rows' new numbers, and without the rows that have none."""
        if link is _BROKEN_LINK:
            return link
        rows = new_row.take(link.rows, mode="clip")
        is_kept = rows != _MISSING
        return replace(link, rows=rows[is_kept], values=link.values[is_kept])

    return replace(
        proof,
        bottleneck=_duals_on_rows(proof.bottleneck, old_rows),
        total=None if proof.total is None else _duals_on_rows(proof.total, old_rows),
        sharing=tuple(map(renumbered, proof.sharing)),
        levels=tuple(map(renumbered, proof.levels)),
        cost=None if proof.cost is None else renumbered(proof.cost),
    )


def _duals_on_rows(duals: Duals, old_rows: Indices) -> Duals:
    """Return the duals on new rows. Row r takes the dual of row `old_rows[r]`, or 0 if that is `_MISSING`.

    `_MISSING` is -1, so it takes the 0 that is appended to the old duals.
    """
    return duals.changed(lambda by_old_row, _: np.append(by_old_row, 0).take(old_rows))
