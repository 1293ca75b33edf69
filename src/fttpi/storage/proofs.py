"""This module writes a certificate as JSON values, and reads one back.

Exact multipliers go as hexadecimal text, because Python refuses to print a very long integer in decimal.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Integers, Values
from fttpi.model.certificate import Certificate, ExactMultipliers, Multipliers
from fttpi.model.errors import InputError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.reading.extremes import MOST_HEX_DIGITS

_KEYS_OF_NAMES = ("limits", "total_names")  # Their text is names, and not numbers.
_FLOAT_BITS = 2_200  # So many bits hold a whole number that spans the floats, from the least to the greatest.
_EXTRA_ROWS = 4  # The amounts, the costs and their denominators add as many digits as so many rows would.
_BITS_IN_A_HEX_DIGIT = 4


def stored_certificate(certificate: Certificate | None) -> dict[str, Any] | None:
    """Return a certificate as JSON values. If it has exact multipliers, they are stored in place of its floats."""
    if certificate is None:
        return None
    exact = certificate.exact
    multipliers = certificate if exact is None else exact
    stored: dict[str, Any] = {
        "u": _stored_values(multipliers.u),
        "v": _stored_values(multipliers.v),
        "w": [_stored_values(row) for row in multipliers.w],
        "denominator": None if exact is None else hex(exact.denominator),
        "limits": [list(name) for name in certificate.limits],
        "reward": certificate.reward,
        "total": stored_certificate(certificate.total),
        "levels": [_stored_link(link) for link in certificate.levels],
        "cost": None if certificate.cost is None else _stored_link(certificate.cost),
        "free_levels": certificate.free_levels,
    }
    # Version 1 of a solution's record has none of the keys below, so they are written only where they are needed.
    if len(multipliers.t):
        stored["t"] = _stored_values(multipliers.t)
        stored["total_names"] = list(certificate.total_names)
    if certificate.sharing:
        stored["sharing"] = [_stored_link(link) for link in certificate.sharing]
    return stored


def opened_certificate(stored: Mapping[str, Any] | None) -> Certificate | None:
    """Return the certificate that `stored_certificate` wrote.

    Raise `KeyError`, `TypeError`, `ValueError` or `OverflowError` if the values are malformed.
    """
    if stored is None:
        return None
    denominator = _opened_denominator(stored)
    read_values = _opened_floats if denominator is None else opened_integers
    u = read_values(stored["u"])
    v = read_values(stored["v"])
    t = read_values(stored.get("t", ()))
    w_rows = [read_values(row) for row in stored["w"]]
    w = np.array(w_rows, v.dtype).reshape(len(w_rows), len(v))
    limits = tuple((str(name), str(kind)) for name, kind in stored["limits"])
    if denominator is None:
        certificate = Certificate(u, v, w, limits, t=t)
    else:
        certificate = Certificate.of_integers(ExactMultipliers(u, v, w, denominator, t), limits)
    return replace(
        certificate,
        total_names=tuple(map(str, stored.get("total_names", ()))),
        reward=int(stored["reward"]),
        total=opened_certificate(stored["total"]),
        levels=tuple(map(_opened_link, stored["levels"])),
        sharing=tuple(map(_opened_link, stored.get("sharing", ()))),
        cost=None if stored["cost"] is None else _opened_link(stored["cost"]),
        free_levels=int(stored["free_levels"]),
    )


def opened_integers(stored: Iterable[str]) -> Integers:
    """Return hexadecimal texts as an array of Python ints."""
    return np.array([int(text, 16) for text in stored], object)


def require_short_integers(stored: Any, network: Network, where: str) -> None:
    """Raise `InputError` if a stored proof or exact plan has a longer integer than any solve of the problem could give.

    Checking a proof multiplies its integers, which would take hours if they had millions of digits. `where` is what
    the message calls the stored values.
    """
    digits = _longest_text(stored) - len("0x")
    if digits <= MOST_HEX_DIGITS:  # Any problem may have so many, so its own bound need not be worked out.
        return
    most_digits = max(MOST_HEX_DIGITS, _hex_digits_needed(network))
    if digits > most_digits:
        raise InputError(
            f"{where} holds a number of {digits:,} hexadecimal digits. This problem's may have at most {most_digits:,}."
        )


def _longest_text(stored: Any) -> int:
    """Return the length of the longest text at any depth of some JSON values, leaving out the names of rules."""
    if isinstance(stored, Mapping):
        return max((_longest_text(value) for key, value in stored.items() if key not in _KEYS_OF_NAMES), default=0)
    if isinstance(stored, list | tuple | np.ndarray) and np.iterable(stored):
        return max(map(_longest_text, stored), default=0)
    return len(stored) if isinstance(stored, str) else 0


def _hex_digits_needed(network: Network) -> int:
    """Return a generous bound on the hexadecimal digits of any integer in an exact answer to the problem.

    Those integers are minors of the rows, scaled to whole numbers. Only a rule's row has entries other than 1, and a
    minor has at most the digits of all those rows together. One row has at most the digits of the floats' range, and
    of every stated number that no float holds.
    """
    fractions = {fraction for numbers in _stated_numbers(network) for fraction in numbers.exact.values()}
    row_bits = _FLOAT_BITS + sum(top.bit_length() + bottom.bit_length() for top, bottom in fractions)
    rule_row_count = network.model.row_count - network.model.site_count
    row_count = rule_row_count + _EXTRA_ROWS
    if network.fair_share:  # Each share is a row with a demand among its entries.
        row_count += len(network.destinations)
    minor_bits = row_count * row_bits
    return 2 * minor_bits // _BITS_IN_A_HEX_DIGIT  # An integer may be the product of two minors.


def _stated_numbers(network: Network) -> list[Numbers]:
    """Return the problem's numbers that enter its linear program: the bounds, the coefficients and the costs."""
    tables = [network.min_amount, network.capacity, network.cost]
    for side in (network.supply, network.demand):
        tables += [side.amount, side.minimum]
    for substance in network.substances:
        tables += [substance.content, *substance.limits.values()]
    for total in network.totals:
        tables += [total.weight, total.at_least, total.at_most]
    return [table for table in tables if table is not None]


def _stored_values(values: Values) -> list[Any]:
    """Return floats as they are, and Python ints as hexadecimal text, since long ones cannot print in decimal."""
    return [hex(value) for value in values] if values.dtype == object else list(values.tolist())


def _stored_link(link: Multipliers) -> dict[str, Any]:
    """Return the duals that prove one objective as JSON values. Exact ones are hexadecimal text."""
    denominator = None if link.denominator is None else hex(link.denominator)
    return {"rows": link.rows.tolist(), "values": _stored_values(link.values), "denominator": denominator}


def _opened_link(stored: Mapping[str, Any]) -> Multipliers:
    """Return the duals that prove one objective, from the JSON values that `_stored_link` wrote."""
    denominator = _opened_denominator(stored)
    values = _opened_floats(stored["values"]) if denominator is None else opened_integers(stored["values"])
    rows = np.array([int(row) for row in stored["rows"]], np.intp)
    return Multipliers(rows, values, denominator)


def _opened_denominator(stored: Mapping[str, Any]) -> int | None:
    """Return the denominator of a stored certificate or link, or None if its multipliers are floats."""
    if stored["denominator"] is None:
        return None
    denominator = int(stored["denominator"], 16)
    if denominator <= 0:
        raise ValueError("a denominator is not above zero")
    return denominator


def _opened_floats(stored: Iterable[float]) -> Floats:
    return np.array([float(value) for value in stored])
