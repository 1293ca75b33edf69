"""This module writes and opens a solution's *record*: its problem, its shipments, its claims and its certificate."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.answer import Answer, Status
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.reading.extremes import refusing_extreme_input, require_within_limits
from fttpi.reading.plans import read_shipments
from fttpi.reading.tables.forms import sized
from fttpi.reading.tables.headers import NAME_COLUMNS
from fttpi.storage.names import NameReader, NameWriter, refuse_rounded_names
from fttpi.storage.opening import require_keys
from fttpi.storage.proofs import opened_certificate, opened_integers, require_short_integers, stored_certificate
from fttpi.storage.values import is_version
from fttpi.storage.writing import to_dict

_REQUIRED_KEYS = ("version", "problem", "shipments", "profile", "status", "proven_levels", "lower_bound", "pivots")
_PROOF_KEYS = ("certificate", "exact")
_MALFORMED = KeyError, TypeError, ValueError, OverflowError  # what reading a value of the wrong form may raise


def record(network: Network, answer: Answer, certificate: Certificate | None, is_bound_implied: bool) -> dict[str, Any]:
    """Return the record of an answer and its certificate as JSON values, in the earliest version that can hold them.

    Version 1 has no `cost_bound`. So it serves only if `is_bound_implied`: that is, if opening the record would work
    out the same bound.
    """
    shipments = _stored_shipments(network, answer.plan)
    problem = to_dict(network, version=None)
    version = 1 if is_bound_implied and not _needs_version_2(problem) else 2
    stored: dict[str, Any] = {
        "version": version,
        "problem": problem,
        "shipments": shipments,
        "profile": [list(entry) for entry in answer.profile],
        "status": str(answer.status),
        "proven_levels": answer.proven_levels,
        "lower_bound": answer.lower_bound,
    }
    if version > 1:
        has_bound = answer.cost_bound is not None and math.isfinite(answer.cost_bound)
        stored["cost_bound"] = answer.cost_bound if has_bound else None
    stored["pivots"] = answer.pivots
    stored["certificate"] = stored_certificate(certificate)
    stored["exact"] = _stored_exact_plan(answer.exact)
    return stored


def problem_in(stored: Any) -> Any:
    """Return the stored problem that a record holds. Raise `InputError` if `stored` lacks the form of a record."""
    with refusing_extreme_input({"The solution": stored}):
        _require_form(stored)
    return stored["problem"]


def opened_claims(stored: Mapping[str, Any], network: Network) -> tuple[Answer, Certificate | None]:
    """Return the answer that a record claims, and its certificate. Neither is checked against the problem here.

    The answer has no `bottleneck_routes` and no `proof`, and it loses its claims if no solve could have made them.
    """
    with refusing_extreme_input({"shipments": stored["shipments"]}):
        plan, route_of_shipment = _opened_plan(stored["shipments"], network, NameReader(stored["problem"]))
    for key in _PROOF_KEYS:
        require_short_integers(stored.get(key), network, f"The solution's {key!r}")
    try:
        profile = tuple((float(ratio), float(flow)) for ratio, flow in stored["profile"])
        status = Status(stored["status"])
        proven_levels = int(stored["proven_levels"])
        pivots = int(stored["pivots"])
        lower_bound = float(stored["lower_bound"])
        certificate = opened_certificate(stored.get("certificate"))
        cost_bound = None if stored.get("cost_bound") is None else float(stored["cost_bound"])
        exact = _opened_exact_plan(stored.get("exact"), network, route_of_shipment)
    except _MALFORMED as error:
        raise InputError(f"The solution's figures or its proof are malformed: {error!r:.200}.") from None
    answer = Answer(
        plan,
        profile,
        bottleneck_routes=np.zeros(0, np.intp),
        status=status,
        proven_levels=proven_levels,
        pivots=max(pivots, 0),
        lower_bound=lower_bound,
        exact=exact if exact is not None and exact.stands_for(plan) else None,
        cost_bound=cost_bound,
    )
    is_possible = 0 <= proven_levels <= len(profile) and 0 <= lower_bound <= answer.ratio and pivots >= 0
    if not is_possible:
        answer = without_claims(answer)
    return answer, certificate


def without_claims(answer: Answer) -> Answer:
    """Return the answer as a mere plan, which claims no optimal level and no bound."""
    return replace(answer, status=Status.HEURISTIC, proven_levels=0, lower_bound=0.0, cost_bound=None)


def _stored_shipments(network: Network, plan: Plan) -> list[dict[str, Any]]:
    """Return a dict for each route in use, with its source, its destination, any mode, and its amount."""
    writer = NameWriter(network)
    shipments = []
    for route, amount in zip(plan.route.tolist(), plan.amount.tolist()):
        names = [None if name is None else writer.stored(name) for name in network.route_key(route)]
        shipments.append(dict(zip(NAME_COLUMNS, names)) | {"amount": amount})
    return shipments


def _stored_exact_plan(exact: ExactPlan | None) -> dict[str, Any] | None:
    """Return an exact plan's numerator for each shipment, and their denominator, as hexadecimal text."""
    if exact is None:
        return None
    return {"numerators": list(map(hex, exact.tops)), "denominator": hex(exact.denominator)}


def _needs_version_2(problem: Any) -> bool:
    """Return whether a solution's record needs version 2, as it does if its stored `problem` has version 3."""
    return isinstance(problem, Mapping) and is_version(problem.get("version"), [3])


def _require_form(stored: Any) -> None:
    """Raise `InputError` unless a record has a known version, the keys of that version, and values of a sane size."""
    if isinstance(stored, Mapping) and "problem" not in stored and "supply" in stored:
        raise InputError("This is a stored problem, not a solution. Open it with Problem.from_dict.")
    version = stored.get("version", 1) if isinstance(stored, Mapping) else 1
    if not is_version(version, (1, 2)):
        raise InputError(f"The solution has version {version!r:.60}, but this release of fttpi reads versions 1 and 2.")
    other_keys = (*_PROOF_KEYS, "cost_bound") if version > 1 else _PROOF_KEYS
    require_keys(stored, "The solution", _REQUIRED_KEYS, other_keys)
    if version > 1 and "cost_bound" not in stored:
        raise InputError("The solution has version 2, but is missing the key 'cost_bound'.")
    for key in stored:
        if key not in ("problem", "shipments"):  # The readers of these two check their sizes.
            require_within_limits(stored[key], f"The solution's {key}")


def _opened_plan(shipments: Any, network: Network, names: NameReader) -> tuple[Plan, Indices]:
    """Return the plan in a record's shipments, and the route of each shipment. Refuse any that no solve could give."""
    rows = []
    for number, row in enumerate(sized(shipments, "shipments"), 1):
        require_keys(row, f"shipments, row {number}", ("source", "destination", "amount"), ("mode",))
        rows.append({key: names.opened(cell) if key in NAME_COLUMNS else cell for key, cell in row.items()})
    for key, known_names in zip(
        NAME_COLUMNS, (network.sources.names, network.destinations.names, network.routes.modes)
    ):
        refuse_rounded_names((row.get(key) for row in rows), known_names, "shipments")
    plan, route_of_shipment = read_shipments(rows, network, decimal=".")
    is_open = np.append(network.open, False).take(route_of_shipment)  # An unlisted route is -1, which takes the False.
    if not is_open.all():
        raise InputError(f"shipments, row {is_open.argmin() + 1} is on a route that the problem does not have open.")
    if not (plan.amount > 0).all() or not math.isfinite(sum(plan.amount.tolist())):
        raise InputError("shipments has an amount below zero, or beyond the floats.")
    return plan, route_of_shipment


def _opened_exact_plan(stored: Any, network: Network, route_of_shipment: Indices) -> ExactPlan | None:
    """Return a record's plan in integers, or None if it has none, or has one that does not fit its shipments."""
    if stored is None:
        return None
    numerators = opened_integers(stored["numerators"])
    denominator = int(stored["denominator"], 16)
    if len(numerators) != len(route_of_shipment) or denominator <= 0:
        return None
    return ExactPlan.on(network.routes, route_of_shipment, numerators, denominator)
