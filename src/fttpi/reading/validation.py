"""Read the arguments of `Problem` once, and refuse what cannot be solved as it is meant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.errors import InputError
from fttpi.model.impurity import LIMIT_KINDS, Impurity
from fttpi.model.network import Data, Substance
from fttpi.model.numbers import Table
from fttpi.reading import wide_tables as reading
from fttpi.reading.labels import Axis, unique

MOST_ROUTES = 25_000_000
MOST_COEFFICIENTS = 200_000_000  # routes x (2 + kinds of limit)
MOST_TOTAL = 1e300


def validate(
    supply: Any,
    demand: Any,
    actual_time: Any,
    standard_time: Any,
    impurities: Any,
    capacity: Any,
    cost: Any,
    allow_unbalanced: Any,
    sources: Any,
    destinations: Any,
) -> Data:
    supply, demand = reading.sized(supply, "supply"), reading.sized(demand, "demand")
    impurities = listed_impurities(impurities)
    limits = sum(getattr(impurity, kind) is not None for impurity in impurities for kind in LIMIT_KINDS)
    require_size(len(supply), len(demand), limits)
    rows, columns = (
        read_axis("source", sources, supply, "supply"),
        read_axis("destination", destinations, demand, "demand"),
    )
    gives, takes = _read_amounts(supply, "supply", rows), _read_amounts(demand, "demand", columns)
    routes = _Routes(rows, columns)

    actual = routes.read(actual_time, "actual_time", absent=None)
    _require_listed_sources(actual_time, rows, gives)
    closing = "a time of zero or more, or inf or None to close the route"
    actual = routes.require(actual, "actual_time", actual.values >= 0, closing)
    routes.open = np.isfinite(actual.values)
    bounds = None
    if capacity is not None:
        bounds = routes.read(capacity, "capacity", absent=None, scalar=True)
        advice = "zero or more, or inf or None for no bound"
        bounds = routes.require(bounds, "capacity", bounds.values >= 0, advice, math.inf)
        routes.open = routes.open & (bounds.values > 0)
    standard = routes.read(1 if standard_time is None else standard_time, "standard_time", scalar=True)
    positive = np.isfinite(standard.values) & (standard.values > 0)
    standard = routes.require(standard, "standard_time", positive, "a finite time above zero", 1.0)
    with np.errstate(over="ignore", under="ignore"):
        ratios = actual.values / standard.values
    in_range = (ratios < 1.7e308) & ((ratios > 1e-307) | (actual.values == 0)) | ~routes.open
    routes.require(actual, "actual_time", in_range, "a time whose ratio to the standard time fits a float, or inf")
    prices = None
    if cost is not None:
        prices = routes.read(cost, "cost")
        prices = routes.require(prices, "cost", np.isfinite(prices.values), "a finite cost")

    substances = _read_impurities(impurities, routes)
    unbalanced = read_flag(allow_unbalanced, "allow_unbalanced")
    data = Data(rows, columns, gives, takes, actual, standard, bounds, prices, substances, unbalanced)
    if not (unbalanced or (data.amounts.sources_full and data.amounts.destinations_full)):
        raise unequal_totals(data)
    return data


def require_size(sources: int, destinations: int, limits: int = 0) -> None:
    routes = sources * destinations
    if routes > MOST_ROUTES or routes * (2 + limits) > MOST_COEFFICIENTS:
        raise InputError(
            f"supply and demand give {sources:,} x {destinations:,} = {routes:,} routes, with {limits} kinds of "
            f"impurity limit. The size limit is {MOST_ROUTES:,} routes, and {MOST_COEFFICIENTS:,} for routes x "
            "(2 + kinds of limit). Merge nearby sites, or split the problem."
        )


def read_flag(value: Any, where: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{where} is {value!r:.60}. Write True or False.")
    return bool(value)


def read_start(start: Any, data: Data) -> Floats | None:
    """A plan, or the plan of a `Solution` matched by its names."""
    if start is None:
        return None
    if hasattr(start, "certificate") and hasattr(start, "plan") and not reading.is_frame(start):
        sources, destinations = start.problem.sources, start.problem.destinations
        rows, columns = data.sources.order(sources, "start"), data.destinations.order(destinations, "start")
        start = start.plan[np.ix_(rows, columns)]
    table = reading.read_matrix(start, "start", data.sources, data.destinations, absent=0)
    return _require(
        table, "start", np.isfinite(table.values), "a finite amount", data.sources, data.destinations
    ).values


def read_axis(noun: str, names: Any, amounts: Any, where: str) -> Axis:
    labels, cells = reading.split_labels(amounts, where)
    if not len(cells):
        raise InputError(f"{where} is empty. Give at least one {noun}.")
    if names is not None:
        return Axis(noun, unique(reading.sized(names, f"{noun}s"), f"{noun}s"), True)
    if labels is not None:
        return Axis(noun, unique(labels, where), True)
    return Axis(noun, tuple(range(len(cells))), False)


def unequal_totals(data: Data, note: str = "") -> InputError:
    offered, wanted = (_total_in_full(table) for table in (data.supply, data.demand))
    return InputError(
        f"supply totals {offered} but demand totals {wanted}{note}. Make them equal, or pass "
        "allow_unbalanced=True to ship the smaller total."
    )


def _total_in_full(table: Table) -> str:
    numerators, denominator = table.integers()
    total = numerators.sum()
    if total % denominator == 0:
        return str(total // denominator)
    return f"{Decimal(total) / Decimal(denominator):g}"


class _Routes:
    """Reads M x N arguments. Values on closed routes are never faulted."""

    def __init__(self, sources: Axis, destinations: Axis) -> None:
        self.sources, self.destinations = sources, destinations
        self.open: Mask = np.ones((len(sources), len(destinations)), bool)

    def read(self, raw: Any, where: str, absent: Any = np.nan, scalar: bool = False) -> Table:
        if scalar and reading.is_scalar(raw):
            return reading.read_scalar(raw)
        return reading.read_matrix(raw, where, self.sources, self.destinations, absent)

    def require(self, table: Table, where: str, valid: Mask, advice: str, ignored: float = 0.0) -> Table:
        if valid.all():
            return table
        _require(table, where, valid | ~self.open if valid.ndim else valid, advice, self.sources, self.destinations)
        return table.replaced(~valid, ignored)


def _require(table: Table, where: str, valid: Mask, advice: str, *axes: Axis) -> Table:
    if valid.all():
        return table
    faults = np.flatnonzero(~valid)
    index = int(faults[0])
    value = float(table.values.flat[index])
    found = table.unreadable.get(index, "inf or None" if value == math.inf else f"{value:.15g}")
    if found == "nan":
        found = "nan (NaN, or missing)"
    place = np.unravel_index(index, valid.shape) if valid.ndim else ()
    cell = ", ".join(axis.describe(int(at)) for axis, at in zip(axes, place))
    others = f" {len(faults) - 1:,} more of its cells are at fault too." if len(faults) > 1 else ""
    raise InputError(f"{where}{f' for {cell}' if cell else ''} is {found}. Write {advice}.{others}")


def _read_amounts(raw: Any, where: str, axis: Axis) -> Table:
    table = reading.read_vector(raw, where, axis)
    _require(table, where, np.isfinite(table.values) & (table.values >= 0), "a finite amount of zero or more", axis)
    return _require(table, where, table.values <= MOST_TOTAL / len(axis), "a smaller number, in a larger unit", axis)


def _require_listed_sources(actual_time: Any, sources: Axis, supply: Table) -> None:
    """A source with goods and no row at all is more likely forgotten than cut off."""
    if isinstance(actual_time, Mapping) and all(label in sources.position for label in actual_time):
        for index, name in enumerate(sources.names):
            if name not in actual_time and supply.values[index] > 0:
                raise InputError(
                    f"actual_time is missing {sources.describe(index)}. Give its times, or {{}} to close them all."
                )


def listed_impurities(impurities: Any) -> list[Impurity]:
    if impurities is None:
        return []
    single = isinstance(impurities, Mapping) or reading.is_scalar(impurities)
    listed = [impurities] if single else list(impurities)
    for impurity in listed:
        if not isinstance(impurity, Impurity):
            raise InputError(f"impurities holds {impurity!r:.60}. Write a list of Impurity(name, content, ...).")
        if not isinstance(impurity.name, str) or not impurity.name.strip():
            raise InputError(f"impurities has one with the name {impurity.name!r:.60}. Write its name as text.")
    return listed


def _read_impurities(impurities: list[Impurity], routes: _Routes) -> tuple[Substance, ...]:
    substances = tuple(_read_impurity(impurity, routes) for impurity in impurities)
    first: dict[str, Substance] = {}
    for substance in substances:
        if (first.setdefault(substance.name, substance).by_route != substance.by_route).any():
            raise InputError(f"impurities repeats the name {substance.name!r} with another content. Rename one.")
    return substances


def _read_impurity(impurity: Impurity, routes: _Routes) -> Substance:
    where, advice = f"content of impurity {impurity.name!r}", "a finite content of zero or more"
    raw = reading.sized(impurity.content, where)
    if reading.is_matrix(raw, routes.sources, routes.destinations):
        content = routes.read(raw, where)
        content = routes.require(content, where, np.isfinite(content.values) & (content.values >= 0), advice)
    else:
        content = reading.read_vector(raw, where, routes.sources)
        _require(content, where, np.isfinite(content.values) & (content.values >= 0), advice, routes.sources)
    limits = {}
    for kind in LIMIT_KINDS:
        raw, where = getattr(impurity, kind), f"{kind} of impurity {impurity.name!r}"
        if raw is None:
            continue
        axis = routes.destinations
        table = reading.read_scalar(raw) if reading.is_scalar(raw) else reading.read_vector(raw, where, axis)
        if kind == "min_concentration":
            table = table.replaced(table.values == -math.inf, math.inf) if np.isneginf(table.values).any() else table
        limits[kind] = _require(table, where, table.values >= 0, "zero or more, or inf or None for no limit", axis)
    return Substance(impurity.name, content, limits)
