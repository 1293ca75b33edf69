"""Impurities: their contents and their limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Sites
from fttpi.model.rules.impurities import CONCENTRATION_KINDS, LIMIT_KINDS, LOWER_KINDS, Impurity, Substance
from fttpi.reading.arguments.route_values import RouteValues
from fttpi.reading.tables.faults import FILL_WITH_INF, require
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.labels import suggestion
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.vectors import read_scalar, read_vector
from fttpi.reading.tables.wide_tables import PairReader, is_per_route


def listed_impurities(impurities: Any) -> list[Impurity]:
    if impurities is None:
        return []
    single = isinstance(impurities, Mapping) or is_scalar(impurities)
    listed = [impurities] if single else list(impurities)
    for impurity in listed:
        if not isinstance(impurity, Impurity):
            raise InputError(f"impurities holds {impurity!r:.60}. Write a list of Impurity(name, content, ...).")
        if not isinstance(impurity.name, str) or not impurity.name.strip():
            raise InputError(f"impurities has one with the name {impurity.name!r:.60}. Write its name as text.")
    for impurity in listed:
        _require_known_per(impurity, listed)
    return listed


def _require_known_per(impurity: Impurity, listed: list[Impurity]) -> None:
    """Impurities that share a name are one, with one concentration."""
    per, where = impurity.per, place("per", impurity)
    if per is None:
        return
    others = dict.fromkeys(each.name for each in listed if each.name != impurity.name)
    if not isinstance(per, str) or per not in others:
        advice = suggestion(per, others) if others else " Add one, such as Impurity('heat', content)."
        raise InputError(f"{where} is {per!r:.60}, which is not the name of another impurity.{advice}")
    if not all(isinstance(each.per, str) and each.per == per for each in listed if each.name == impurity.name):
        raise InputError(f"impurities repeats the name {impurity.name!r} with another per. Rename one.")


def place(field: str, impurity: Impurity) -> str:
    return f"{field} of impurity {impurity.name!r}"


def read_content(impurity: Impurity, reader: PairReader) -> Listed | Numbers:
    """For each route, or for each source."""
    where = place("content", impurity)
    if is_per_route(impurity.content, reader.sources, reader.destinations):
        return reader.read(impurity.content, where)
    content = read_vector(impurity.content, where, reader.sources)
    return require(content, np.isfinite(content.values), where, "a finite content", reader.sources.describe)


def substances(
    impurities: list[Impurity],
    contents: list[Listed | Numbers],
    values: RouteValues,
    sources: Sites,
    destinations: Sites,
) -> tuple[Substance, ...]:
    found = []
    for impurity, given in zip(impurities, contents):
        content = values.content(given, place("content", impurity)) if isinstance(given, Listed) else given
        kinds = [kind for kind in LIMIT_KINDS if getattr(impurity, kind) is not None]
        limits = {kind: _read_limit(impurity, kind, destinations) for kind in kinds}
        found.append(Substance(impurity.name, content, isinstance(given, Listed), limits))
    _require_one_content(found, values)
    by_name = {each.name: each for each in found}
    for index, impurity in enumerate(impurities):
        if impurity.per is not None:
            divisor = by_name[impurity.per]
            _require_divisor(found[index], divisor, values.describe if divisor.by_route else sources.describe)
            found[index] = replace(found[index], per=divisor)
    return tuple(found)


def _require_divisor(substance: Substance, divisor: Substance, describe: Callable[[int], str]) -> None:
    """A total that could be negative would turn the limit round."""
    content, advice = divisor.content, f"zero or more, since {substance.name!r} is per unit of it"
    require(content, content.values >= 0, f"content of impurity {divisor.name!r}", advice, describe)
    for kind in (kind for kind in CONCENTRATION_KINDS if kind in substance.limits):
        bound = substance.limits[kind].values
        if np.isinf(bound[np.isfinite(bound)] * content.values.max(initial=0.0)).any():
            raise InputError(
                f"{kind} of impurity {substance.name!r}, times the content of {divisor.name!r}, is beyond the floats. "
                "Write None for no limit."
            )


def _read_limit(impurity: Impurity, kind: str, destinations: Sites) -> Numbers:
    value, where = getattr(impurity, kind), place(kind, impurity)
    bound = read_scalar(value) if is_scalar(value) else read_vector(value, where, destinations)
    if kind in LOWER_KINDS:
        bound = bound.replaced(bound.values == -math.inf, math.inf)
    advice = "a number, or inf or None for no limit"
    for_a_blank = f"a number, or inf for no limit. {FILL_WITH_INF}"
    return require(bound, bound.values > -math.inf, where, advice, destinations.describe, for_a_blank)


def _require_one_content(found: list[Substance], values: RouteValues) -> None:
    first: dict[str, Substance] = {}
    for substance in found:
        earlier = first.setdefault(substance.name, substance)
        if earlier is not substance and not _same_content(earlier, substance, values):
            raise InputError(f"impurities repeats the name {substance.name!r} with another content. Rename one.")


def _same_content(one: Substance, other: Substance, values: RouteValues) -> bool:
    if not (one.by_route or other.by_route):
        return np.array_equal(one.content.values, other.content.values)
    routes = np.flatnonzero(values.open)
    source, _ = values.routes.ends(routes)
    return np.array_equal(one.content_on(routes, source), other.content_on(routes, source))
