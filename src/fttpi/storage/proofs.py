"""A certificate as JSON values, and back. Long integers go as hexadecimal text, which Python prints at any length."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Integers, Values
from fttpi.model.certificate import Certificate, ExactMultipliers, Multipliers
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.reading.extremes import MOST_HEX_DIGITS

_NAMES = ("limits", "total_names")
_FLOAT_BITS = 2_200  # of a whole number that spans the floats, from the least to the greatest
_OTHER_FACTORS = 4  # rows' worth of digits, for the amounts, the costs and their denominators


def stored_certificate(certificate: Certificate | None) -> dict[str, Any] | None:
    if certificate is None:
        return None
    parts, denominator = certificate.exact or certificate, certificate.exact and certificate.exact.denominator
    of_totals = {"t": _stored(parts.t), "total_names": list(certificate.total_names)} if len(parts.t) else {}
    of_sharing = {"sharing": [_stored_link(link) for link in certificate.sharing]} if certificate.sharing else {}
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
        **of_totals,
        **of_sharing,
    }


def opened_certificate(stored: Mapping[str, Any] | None) -> Certificate | None:
    """Raises `KeyError`, `TypeError`, `ValueError` or `OverflowError` if it is malformed."""
    if stored is None:
        return None
    denominator = _denominator(stored)
    read = _floats if denominator is None else opened_integers
    u, v, t = read(stored["u"]), read(stored["v"]), read(stored.get("t", ()))
    w = np.array([read(row) for row in stored["w"]], v.dtype).reshape(len(stored["w"]), len(v))
    limits = tuple((str(name), str(kind)) for name, kind in stored["limits"])
    first = Certificate(u, v, w, limits, t=t)
    if denominator is not None:
        first = Certificate.of_integers(ExactMultipliers(u, v, w, denominator, t), limits)
    return replace(
        first,
        total_names=tuple(map(str, stored.get("total_names", ()))),
        reward=int(stored["reward"]),
        total=opened_certificate(stored["total"]),
        levels=tuple(map(_opened_link, stored["levels"])),
        sharing=tuple(map(_opened_link, stored.get("sharing", ()))),
        cost=None if stored["cost"] is None else _opened_link(stored["cost"]),
        free_levels=int(stored["free_levels"]),
    )


def opened_integers(stored: Iterable[str]) -> Integers:
    return np.array([int(text, 16) for text in stored], object)


def require_short_integers(stored: Any, network: Network, where: str) -> None:
    """Checking a proof multiplies its integers, which would take hours if they had millions of digits."""
    digits = _longest_text(stored) - len("0x")
    if digits > MOST_HEX_DIGITS and digits > (most := max(MOST_HEX_DIGITS, _hex_digits_needed(network))):
        raise InputError(
            f"{where} holds a number of {digits:,} hexadecimal digits. This problem's may have at most {most:,}."
        )


def _longest_text(stored: Any) -> int:
    if isinstance(stored, Mapping):
        return max((_longest_text(value) for key, value in stored.items() if key not in _NAMES), default=0)
    if isinstance(stored, list | tuple | np.ndarray) and np.iterable(stored):
        return max(map(_longest_text, stored), default=0)
    return len(stored) if isinstance(stored, str) else 0


def _hex_digits_needed(network: Network) -> int:
    """A generous bound for an exact answer, whose integers are minors of the rows scaled to whole numbers.

    Only a rule's row has entries other than 1. A minor has at most the digits of all those rows together, and
    a row at most those of the floats' range and of every cell that no float holds.
    """
    tables = [network.min_amount, network.capacity, network.cost]
    tables += [part for side in (network.supply, network.demand) for part in (side.amount, side.minimum)]
    tables += [part for each in network.substances for part in (each.content, *each.limits.values())]
    tables += [part for each in network.totals for part in (each.weight, each.at_least, each.at_most)]
    exact_cells = {cell for table in tables if table is not None for cell in table.exact.values()}
    row_bits = _FLOAT_BITS + sum(top.bit_length() + bottom.bit_length() for top, bottom in exact_cells)
    rows = network.model.rows - network.model.sites + _OTHER_FACTORS
    if network.fair_share:  # a share is a row with a demand in it
        rows += len(network.destinations)
    return 2 * rows * row_bits // 4  # twice over, for a product of two minors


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
