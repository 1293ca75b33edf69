"""A certificate as JSON values, and back. Long integers go as hexadecimal text, which has no limit on its length."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Integers, Values
from fttpi.model.certificate import Certificate, ExactMultipliers, Multipliers


def stored_certificate(certificate: Certificate | None) -> dict[str, Any] | None:
    if certificate is None:
        return None
    parts, denominator = certificate.exact or certificate, certificate.exact and certificate.exact.denominator
    return {
        "u": _stored(parts.u),
        "v": _stored(parts.v),
        "w": [_stored(row) for row in parts.w],
        "denominator": denominator and hex(denominator),
        "limits": [list(name) for name in certificate.limits],
        "reward": certificate.reward,
        "total": stored_certificate(certificate.total),
        "levels": [_stored_link(link) for link in certificate.levels],
        "cost": certificate.cost and _stored_link(certificate.cost),
        "free_levels": certificate.free_levels,
    }


def opened_certificate(stored: Mapping[str, Any] | None) -> Certificate | None:
    """Raises `KeyError`, `TypeError`, `ValueError` or `OverflowError` if it is malformed."""
    if stored is None:
        return None
    denominator = _denominator(stored)
    read = _floats if denominator is None else opened_integers
    u, v = read(stored["u"]), read(stored["v"])
    w = np.array([read(row) for row in stored["w"]], v.dtype).reshape(len(stored["w"]), len(v))
    limits = tuple((str(name), str(kind)) for name, kind in stored["limits"])
    first = Certificate(u, v, w, limits)
    if denominator is not None:
        first = Certificate.of_integers(ExactMultipliers(u, v, w, denominator), limits)
    return Certificate(
        *(first.u, first.v, first.w, limits, first.exact),
        reward=int(stored["reward"]),
        total=opened_certificate(stored["total"]),
        levels=tuple(map(_opened_link, stored["levels"])),
        cost=None if stored["cost"] is None else _opened_link(stored["cost"]),
        free_levels=int(stored["free_levels"]),
    )


def opened_integers(stored: Iterable[str]) -> Integers:
    return np.array([int(text, 16) for text in stored], object)


def _stored(values: Values) -> list[Any]:
    return [hex(each) for each in values] if values.dtype == object else list(values.tolist())


def _stored_link(link: Multipliers) -> dict[str, Any]:
    denominator = link.denominator and hex(link.denominator)
    return {"rows": link.rows.tolist(), "values": _stored(link.values), "denominator": denominator}


def _opened_link(stored: Mapping[str, Any]) -> Multipliers:
    denominator = _denominator(stored)
    values = _floats(stored["values"]) if denominator is None else opened_integers(stored["values"])
    return Multipliers(np.array([int(row) for row in stored["rows"]], np.intp), values, denominator)


def _denominator(stored: Mapping[str, Any]) -> int | None:
    denominator = None if stored["denominator"] is None else int(stored["denominator"], 16)
    if denominator is not None and denominator <= 0:
        raise ValueError("a denominator is not above zero")
    return denominator


def _floats(stored: Iterable[float]) -> Floats:
    return np.array([float(each) for each in stored])
