"""This module checks that the units of a problem's arguments agree, and records them for later changes.

It takes the converted arguments, which `converted.py` describes. No number is ever rescaled from one unit to another.
"""

from __future__ import annotations

from typing import Any

from fttpi.model.fields import NUMERIC_FIELDS
from fttpi.model.rules.impurities import CONCENTRATION_KINDS, LOAD_KINDS, Impurity
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.converted import TIMES
from fttpi.reading.arguments.impurities import impurity_where
from fttpi.reading.arguments.totals import NO_BOUND, total_where
from fttpi.reading.tables.units import Measured, load_unit, quotient_unit, require_comparable_times, require_same_unit

_AMOUNTS = tuple(field.name for field in NUMERIC_FIELDS if field.unit == "amount")
_IN_MONEY = tuple(field.name for field in NUMERIC_FIELDS if field.unit in ("money", "money per amount"))


def require_matching_units(arguments: dict[str, Any]) -> None:
    """Refuse converted arguments whose numbers are compared with each other, but are in different units."""
    if arguments["standard_time"].value is not None:
        require_comparable_times(arguments["actual_time"].unit, arguments["standard_time"].unit)
    amount_unit = require_same_unit((name, arguments[name].unit) for name in _AMOUNTS)
    for impurity in arguments["impurities"]:
        from_contents = _concentration_unit(impurity, arguments["impurities"])
        concentration_unit = require_same_unit([from_contents, *_impurity_units(impurity, CONCENTRATION_KINDS)])
        # Without `per`, a content is a concentration, so one in plain numbers is in the unit of its limits.
        content_unit = concentration_unit if impurity.per is None else impurity.content.unit
        of_load = "content times amount", load_unit(content_unit, amount_unit)
        require_same_unit([*_impurity_units(impurity, LOAD_KINDS), of_load])
    for total in arguments["totals"]:
        weight_is_cost = isinstance(total.weight.value, str)
        weight = arguments["cost"] if weight_is_cost else total.weight
        # With no weight, a total is a sum of amounts. Otherwise it is in weight times amount, as a load is.
        sum_unit = amount_unit if weight.value is None else load_unit(weight.unit, amount_unit)
        require_same_unit([*_bound_units(total), ("its sum", sum_unit)])


def units_of(arguments: dict[str, Any]) -> dict[str, str]:
    """Return the unit of each table that has one, as text, keyed by the table's name in messages.

    Tables that are compared with each other form a group. If one of them has a unit, they all get it, even those
    that are plain numbers or absent.
    """
    groups: list[list[Measured]] = [[(name, arguments[name].unit) for name in names] for names in (TIMES, _AMOUNTS)]
    groups += [[(name, arguments[name].unit)] for name in _IN_MONEY]  # Each of these has a unit of its own.
    units: dict[str, str] = {}
    for impurity in arguments["impurities"]:
        content = _impurity_units(impurity, ("content",))
        concentrations = _impurity_units(impurity, CONCENTRATION_KINDS)
        if impurity.per is None:
            groups.append(content + concentrations)
        else:
            # The concentrations are in the unit of this content over that of the divisor, unless they state one.
            groups += [content, concentrations]
            _, unit = _concentration_unit(impurity, arguments["impurities"])
            if unit is not None:
                units |= {where: str(unit) for where, _ in concentrations}
        groups.append(_impurity_units(impurity, LOAD_KINDS))
    groups += map(_bound_units, arguments["totals"])
    for group in groups:
        stated_units = [unit for _, unit in group if unit is not None]
        if stated_units:
            units |= {where: str(stated_units[0]) for where, _ in group}
    return units


def _impurity_units(impurity: Impurity, names: tuple[str, ...]) -> list[Measured]:
    """Return the name in messages, and the unit, of each of the named tables of an impurity."""
    return [(impurity_where(name, impurity), getattr(impurity, name).unit) for name in names]


def _bound_units(total: Total) -> list[Measured]:
    """Return the name in messages, and the unit, of each of a total's two bounds."""
    return [(total_where(name, total.name), getattr(total, name).unit) for name in NO_BOUND]


def _concentration_unit(impurity: Impurity, impurities: list[Impurity]) -> Measured:
    """Return words for an impurity's concentration, and the unit that follows for it from the contents."""
    where = impurity_where("content", impurity)
    if impurity.per is None:
        return where, impurity.content.unit
    divisor = next(other for other in impurities if other.name == impurity.per)
    return f"{where} over that of {divisor.name!r}", quotient_unit(impurity.content.unit, divisor.content.unit)
