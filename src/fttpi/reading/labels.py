"""Matching a table's labels to the names of the sites."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.sites import Sites


def find(sites: Sites, label: Any, where: str) -> int:
    try:
        return sites.position[label]
    except (KeyError, TypeError):
        amounts = "supply" if sites.noun == "source" else "demand"
        advice = (
            suggestion(label, sites.names)
            if sites.named
            else f" Labels are never matched by position: label {amounts} too, or pass {sites.noun}s=."
        )
        raise InputError(f"{where} has the label {plain(label)!r}, which is not a {sites.noun}.{advice}") from None


def places(sites: Sites, labels: Sequence[Any], where: str, partial: bool = False) -> Indices:
    """For each site, its place among `labels`. These must name every site once, or if `partial`, at most once."""
    found = np.full(len(sites), -1, np.intp)
    found[[find(sites, label, where) for label in unique(labels, where)]] = np.arange(len(labels))
    if not partial and (found < 0).any():
        hint = ", with None or inf for no limit" if where.startswith(("max_", "min_")) else ""
        missing = sites.describe(int(found.argmin()))
        raise InputError(f"{where} is missing {missing}. Give a value for every {sites.noun}{hint}.")
    return found


def plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def unique(labels: Iterable[Any], where: str) -> tuple[Hashable, ...]:
    """The labels as plain Python values, refusing repeats and blanks."""
    seen: dict[Hashable, None] = {}
    for label in map(plain, labels):
        try:
            repeated = label in seen
        except TypeError:
            raise InputError(f"{where} has the label {label!r:.60}; use text or a number as a name.") from None
        if repeated:
            raise InputError(f"{where} repeats the label {label!r}. Each name may appear once.")
        if is_blank(label):
            raise InputError(f"{where} has a blank label ({label!r}) at position {len(seen)}. Give it a name.")
        seen[label] = None
    return tuple(seen)


def is_blank(cell: Any) -> bool:
    """Whether a cell is what an empty one becomes in the csv module, numpy or pandas."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def as_text(label: Any) -> str:
    """A label as it reads: one kind of space, none at the ends, and accents in one form."""
    return " ".join(unicodedata.normalize("NFC", str(label)).split())


def suggestion(label: Any, names: Iterable[Hashable]) -> str:
    """A sentence, with its leading space, that offers the nearest name."""
    folded = {as_text(name).casefold(): name for name in names}
    nearest = difflib.get_close_matches(as_text(label).casefold(), folded, n=1, cutoff=0.4)
    if nearest:
        return f" Did you mean {folded[nearest[0]]!r}?"
    return f" Choose from {', '.join(map(repr, list(folded.values())[:12]))}{', ...' if len(folded) > 12 else '.'}"
