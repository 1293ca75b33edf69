"""The stored format: strict JSON values, keyed by the arguments of `Problem`. See `docs/api.md`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.impurity import LIMIT_KINDS, Impurity
from fttpi.model.network import Data
from fttpi.model.numbers import Table
from fttpi.model.tolerances import DOUBLE
from fttpi.reading import wide_tables as reading
from fttpi.reading.labels import Axis, suggestion

VERSION = 1

_REQUIRED = ("supply", "demand", "actual_time")
_TABLES = (*_REQUIRED, "standard_time", "capacity", "cost")
_OTHERS = ("impurities", "allow_unbalanced", "sources", "destinations", "version", "precision")
_NARROW = {"float32": np.float32, "float16": np.float16}


def to_dict(data: Data) -> dict[str, Any]:
    tables = dict(zip(_TABLES, (data.supply, data.demand, data.actual, data.standard, data.capacity, data.cost)))
    return {
        "version": VERSION,
        **_stored_tables(tables),
        "impurities": [
            {
                "name": each.name,
                **_stored_tables({"content": each.content, **dict.fromkeys(LIMIT_KINDS), **each.limits}),
            }
            for each in data.substances
        ],
        "allow_unbalanced": data.allow_unbalanced,
        "sources": _stored_names(data.sources),
        "destinations": _stored_names(data.destinations),
    }


def arguments(stored: Any) -> dict[str, Any]:
    """The keyword arguments of the `Problem` that `stored` describes."""
    version = stored.get("version", VERSION) if isinstance(stored, Mapping) else VERSION
    if isinstance(version, bool) or not isinstance(version, int | np.integer) or version != VERSION:
        raise InputError(f"The problem has version {version!r:.60}, but this release of fttpi reads version {VERSION}.")
    found = _checked(stored, "The problem", _REQUIRED, _TABLES + _OTHERS)
    found.pop("version", None)
    impurities = found.get("impurities")
    if impurities is not None:
        found["impurities"] = [
            each
            if isinstance(each, Impurity)
            else Impurity(**_checked(each, "An impurity", ("name", "content"), ("precision", *LIMIT_KINDS)))
            for each in reading.sized(impurities, "impurities")
        ]
    for side in ("sources", "destinations"):
        if isinstance(found.get(side), list):
            found[side] = [_opened_name(name) for name in found[side]]
    return found


def _checked(stored: Any, what: str, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(stored, Mapping):
        raise InputError(f"{what} must be a dict, but is {stored!r:.60}.")
    for key in stored:
        if key not in required + optional:
            raise InputError(f"{what} has the unknown key {key!r}.{suggestion(key, required + optional)}")
    for key in required:
        if key not in stored:
            raise InputError(f"{what} is missing the key {key!r}.")
    found = dict(stored)
    precision = found.pop("precision", {})
    try:
        for key, kind in precision.items():
            found[key] = _narrowed(found[key], _NARROW[kind])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{what} has the precision {precision!r:.80}. Map table keys to 'float32' or 'float16'."
        ) from None
    return found


def _narrowed(cells: Any, kind: Any) -> Any:
    """Cells back in the narrow type they came in, wherever it holds them unchanged."""
    if isinstance(cells, list):
        return [_narrowed(cell, kind) for cell in cells]
    with np.errstate(over="ignore"):
        return kind(cells) if isinstance(cells, float) and float(str(kind(cells))) == cells else cells


def _stored_tables(tables: Mapping[str, Table | None]) -> dict[str, Any]:
    stored = {key: None if table is None else _stored_table(table) for key, table in tables.items()}
    precision = {
        key: "float32" if table.rounding == np.finfo(np.float32).eps else "float16"
        for key, table in tables.items()
        if table is not None and table.rounding > DOUBLE
    }
    return {**stored, "precision": precision} if precision else stored


def _stored_table(table: Table) -> Any:
    values = table.values.ravel()
    cells = values.astype(object)
    if table.rounding == 0:
        whole = (np.abs(values) < 2**53) & (values == np.floor(values))
        cells[whole] = values[whole].astype(np.int64).astype(object)
    cells[np.isinf(values)] = None
    for index, (top, bottom) in table.exact.items():
        cells[index] = top if bottom == 1 else f"{top}/{bottom}"
    return cells.reshape(table.values.shape).tolist()


def _stored_names(axis: Axis) -> list[Any] | None:
    return [_stored_name(name) for name in axis.names] if axis.named else None


def _stored_name(name: Any) -> Any:
    if isinstance(name, tuple):
        return [_stored_name(part) for part in name]
    if isinstance(name, np.generic):
        name = name.item()
    return name if isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)) else str(name)


def _opened_name(name: Any) -> Any:
    return tuple(map(_opened_name, name)) if isinstance(name, list) else name
