"""This module reads the argument `impurities`: each impurity's content, and the destinations' limits on it."""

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
from fttpi.reading.tables.faults import FILL_WITH_INF, require_valid
from fttpi.reading.tables.forms import is_scalar
from fttpi.reading.tables.listed import Listed
from fttpi.reading.tables.suggestions import suggestion
from fttpi.reading.tables.vectors import read_scalar, read_vector
from fttpi.reading.tables.wide_tables import PairReader, is_per_route


def listed_impurities(impurities: Any) -> list[Impurity]:
    """Return the argument `impurities` as a list, once the types, the names and each `per` are found to be sound."""
    if impurities is None:
        return []
    is_single = isinstance(impurities, Mapping) or is_scalar(impurities)
    listed = [impurities] if is_single else list(impurities)
    for impurity in listed:
        if not isinstance(impurity, Impurity):
            raise InputError(f"impurities holds {impurity!r:.60}. Write a list of Impurity(name, content, ...).")
        if not isinstance(impurity.name, str) or not impurity.name.strip():
            raise InputError(f"impurities has one with the name {impurity.name!r:.60}. Write its name as text.")
    for impurity in listed:
        _require_known_per(impurity, listed)
    return listed


def _require_known_per(impurity: Impurity, impurities: list[Impurity]) -> None:
    """Refuse a `per` that names no other impurity.

    Impurities that share a name are one substance with one concentration, so they must share their `per` too.
    """
    per = impurity.per
    if per is None:
        return
    other_names = dict.fromkeys(other.name for other in impurities if other.name != impurity.name)
    if not isinstance(per, str) or per not in other_names:
        advice = suggestion(per, other_names) if other_names else " Add one, such as Impurity('heat', content)."
        where = impurity_where("per", impurity)
        raise InputError(f"{where} is {per!r:.60}, which is not the name of another impurity.{advice}")
    namesakes = [other for other in impurities if other.name == impurity.name]
    if not all(isinstance(namesake.per, str) and namesake.per == per for namesake in namesakes):
        raise InputError(f"impurities repeats the name {impurity.name!r} with another per. Rename one.")


def impurity_where(argument: str, impurity: Impurity | Substance) -> str:
    """Return the name in messages of one of an impurity's arguments, such as "content of impurity 'ash'"."""
    return f"{argument} of impurity {impurity.name!r}"


def read_content(impurity: Impurity, reader: PairReader) -> Listed | Numbers:
    """Return an impurity's content for each source, or else for each route as a `Listed` that is not yet validated."""
    where = impurity_where("content", impurity)
    if is_per_route(impurity.content, reader.sources, reader.destinations):
        return reader.read(impurity.content, where)
    content = read_vector(impurity.content, where, reader.sources)
    return require_valid(content, np.isfinite(content.values), where, "a finite content", reader.sources.describe)


def read_substances(
    impurities: list[Impurity],
    contents: list[Listed | Numbers],
    route_values: RouteValues,
    sources: Sites,
    destinations: Sites,
) -> tuple[Substance, ...]:
    """Return the validated form of each impurity, with its limits and any divisor that its `per` names.

    `contents` has each impurity's content: validated `Numbers` by source, or a `Listed` by route, to be validated here.
    """
    substances = []
    for impurity, content in zip(impurities, contents):
        is_by_route = isinstance(content, Listed)
        if isinstance(content, Listed):
            content = route_values.validated_content(content, impurity_where("content", impurity))
        kinds = [kind for kind in LIMIT_KINDS if getattr(impurity, kind) is not None]
        limits = {kind: _read_limit(impurity, kind, destinations) for kind in kinds}
        substances.append(Substance(impurity.name, content, is_by_route, limits))
    _require_one_content(substances, route_values)

    by_name = {substance.name: substance for substance in substances}
    for index, impurity in enumerate(impurities):
        if impurity.per is not None:
            divisor = by_name[impurity.per]
            describe = route_values.describe if divisor.by_route else sources.describe
            _require_divisor(substances[index], divisor, describe)
            substances[index] = replace(substances[index], per=divisor)
    return tuple(substances)


def _require_divisor(substance: Substance, divisor: Substance, describe: Callable[[int], str]) -> None:
    """Refuse a `divisor` that the concentration of `substance` cannot be taken over.

    A limit's row is multiplied through by the divisor's load. A negative load would reverse the inequality, and a
    huge content would overflow. `describe` names the source or the route of one of the divisor's contents.
    """
    content = divisor.content
    advice = f"zero or more, since {substance.name!r} is per unit of it"
    require_valid(content, content.values >= 0, impurity_where("content", divisor), advice, describe)
    for kind in CONCENTRATION_KINDS:
        if kind not in substance.limits:
            continue
        bounds = substance.limits[kind].values
        largest_products = bounds[np.isfinite(bounds)] * content.values.max(initial=0.0)
        if np.isinf(largest_products).any():
            raise InputError(
                f"{kind} of impurity {substance.name!r}, times the content of {divisor.name!r}, is beyond the floats. "
                "Write None for no limit."
            )


def _read_limit(impurity: Impurity, kind: str, destinations: Sites) -> Numbers:
    """Return one kind of limit, as a scalar or for each destination. No limit is inf, even for a lower limit."""
    value = getattr(impurity, kind)
    where = impurity_where(kind, impurity)
    bound = read_scalar(value) if is_scalar(value) else read_vector(value, where, destinations)
    if kind in LOWER_KINDS:
        bound = bound.replaced(bound.values == -math.inf, math.inf)
    advice = "a number, or inf or None for no limit"
    advice_for_blank = f"a number, or inf for no limit. {FILL_WITH_INF}"
    return require_valid(bound, bound.values > -math.inf, where, advice, destinations.describe, advice_for_blank)


def _require_one_content(substances: list[Substance], route_values: RouteValues) -> None:
    """Refuse two substances that share a name but not their content."""
    first_by_name: dict[str, Substance] = {}
    for substance in substances:
        first = first_by_name.setdefault(substance.name, substance)
        if first is not substance and not _same_content(first, substance, route_values):
            raise InputError(f"impurities repeats the name {substance.name!r} with another content. Rename one.")


def _same_content(one: Substance, other: Substance, route_values: RouteValues) -> bool:
    """Return whether two substances have equal contents: at every source, or on the open routes if one is by route."""
    if not (one.by_route or other.by_route):
        return np.array_equal(one.content.values, other.content.values)
    open_routes = np.flatnonzero(route_values.open)
    sources, _ = route_values.routes.ends(open_routes)
    return np.array_equal(one.content_on(open_routes, sources), other.content_on(open_routes, sources))
