"""A solution's record: its problem, its shipments, what it claims, and its proof."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.answer import Answer, Status
from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.reading.extremes import guarding, require_within_limits
from fttpi.reading.plans import read_shipments
from fttpi.reading.tables.forms import sized
from fttpi.reading.tables.headers import LABELS
from fttpi.storage.names import NameReader, NameWriter, refuse_rounded_names
from fttpi.storage.opening import require_keys
from fttpi.storage.proofs import opened_certificate, opened_integers, require_short_integers, stored_certificate
from fttpi.storage.values import is_version
from fttpi.storage.writing import to_dict

_KEYS = ("version", "problem", "shipments", "profile", "status", "proven_levels", "lower_bound", "pivots")
_PROOF_KEYS = ("certificate", "exact")
_MALFORMED = KeyError, TypeError, ValueError, OverflowError


def record(network: Network, answer: Answer, is_bound_implied: bool) -> dict[str, Any]:
    """Version 1 has no `cost_bound`, so it serves only where opening the record would work out the same one."""
    plan, exact = answer.plan, answer.exact
    shipments, writer = [], NameWriter(network)
    for route, amount in zip(plan.route.tolist(), plan.amount.tolist()):
        names = (None if name is None else writer.stored(name) for name in network.route_key(route))
        shipments.append(dict(zip(LABELS, names)) | {"amount": amount})
    problem = to_dict(network, None)
    version = 1 if is_bound_implied and not _needs_version_2(problem) else 2
    bound = answer.cost_bound if answer.cost_bound is not None and math.isfinite(answer.cost_bound) else None
    return {
        "version": version,
        "problem": problem,
        "shipments": shipments,
        "profile": [list(entry) for entry in answer.profile],
        "status": str(answer.status),
        "proven_levels": answer.proven_levels,
        "lower_bound": answer.lower_bound,
        **({"cost_bound": bound} if version > 1 else {}),
        "pivots": answer.pivots,
        "certificate": stored_certificate(answer.certificate),
        "exact": exact and {"numerators": list(map(hex, exact.tops)), "denominator": hex(exact.denominator)},
    }


def _needs_version_2(problem: Any) -> bool:
    """Version 2 holds a problem of version 3, and a proof with multipliers for its totals, ranks or shares."""
    return isinstance(problem, Mapping) and is_version(problem.get("version"), [3])


def problem_in(stored: Any) -> Any:
    with guarding({"The solution": stored}):
        _require_form(stored)
    return stored["problem"]


def _require_form(stored: Any) -> None:
    if isinstance(stored, Mapping) and "problem" not in stored and "supply" in stored:
        raise InputError("This is a stored problem, not a solution. Open it with Problem.from_dict.")
    version = stored.get("version", 1) if isinstance(stored, Mapping) else 1
    if not is_version(version, (1, 2)):
        raise InputError(f"The solution has version {version!r:.60}, but this release of fttpi reads versions 1 and 2.")
    require_keys(stored, "The solution", _KEYS, (*_PROOF_KEYS, *(["cost_bound"] if version > 1 else [])))
    if version > 1 and "cost_bound" not in stored:
        raise InputError("The solution has version 2, but is missing the key 'cost_bound'.")
    for key in (key for key in stored if key not in ("problem", "shipments")):
        require_within_limits(stored[key], f"The solution's {key}")


def claimed_answer(stored: Mapping[str, Any], network: Network) -> Answer:
    """As the record has it, but without claims that no solve could have made. No proof is checked here."""
    with guarding({"shipments": stored["shipments"]}):
        plan, routes_of_rows = _plan(stored["shipments"], network, NameReader(stored["problem"]))
    for key in _PROOF_KEYS:
        require_short_integers(stored.get(key), network, f"The solution's {key!r}")
    try:
        profile = tuple((float(ratio), float(flow)) for ratio, flow in stored["profile"])
        standing = Status(stored["status"]), int(stored["proven_levels"]), int(stored["pivots"])
        lower_bound, certificate = float(stored["lower_bound"]), opened_certificate(stored.get("certificate"))
        cost_bound = None if stored.get("cost_bound") is None else float(stored["cost_bound"])
        exact = _exact_plan(stored.get("exact"), network, routes_of_rows)
    except _MALFORMED as error:
        raise InputError(f"The solution's figures or its proof are malformed: {error!r:.200}.") from None
    exact = exact if exact and exact.stands_for(plan) else None
    answer = Answer(plan, profile, np.zeros(0, np.intp), *standing, lower_bound, certificate, exact, cost_bound)
    is_possible = 0 <= answer.proven_levels <= len(profile) and 0 <= lower_bound <= answer.ratio and answer.pivots >= 0
    if is_possible:
        return answer
    return replace(without_claims(answer), pivots=max(answer.pivots, 0))


def without_claims(answer: Answer) -> Answer:
    return replace(answer, status=Status.HEURISTIC, proven_levels=0, lower_bound=0.0, cost_bound=None)


def _plan(shipments: Any, network: Network, names: NameReader) -> tuple[Plan, Indices]:
    rows = []
    for number, row in enumerate(sized(shipments, "shipments"), 1):
        require_keys(row, f"shipments, row {number}", ("source", "destination", "amount"), ("mode",))
        rows.append({key: names.opened(cell) if key in LABELS else cell for key, cell in row.items()})
    for key, known in zip(LABELS, (network.sources.names, network.destinations.names, network.routes.modes)):
        refuse_rounded_names((row.get(key) for row in rows), known, "shipments")
    plan, routes_of_rows = read_shipments(rows, network, decimal=".")
    is_open = np.append(network.open, False).take(routes_of_rows)
    if not is_open.all():
        raise InputError(f"shipments, row {is_open.argmin() + 1} is on a route that the problem does not have open.")
    if not (plan.amount > 0).all() or not math.isfinite(sum(plan.amount.tolist())):
        raise InputError("shipments has an amount below zero, or beyond the floats.")
    return plan, routes_of_rows


def _exact_plan(stored: Any, network: Network, routes_of_rows: Indices) -> ExactPlan | None:
    if stored is None:
        return None
    tops, denominator = opened_integers(stored["numerators"]), int(stored["denominator"], 16)
    is_of_these_rows = len(tops) == len(routes_of_rows) and denominator > 0
    return ExactPlan.on(network.routes, routes_of_rows, tops, denominator) if is_of_these_rows else None
