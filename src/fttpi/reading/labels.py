"""The names along one side of a problem, and matching other labels to them."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.arrays import Record
from fttpi.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Axis(Record):
    """The sources or the destinations. Without names of their own they are numbered from 0."""

    noun: str
    names: tuple[Hashable, ...]
    named: bool

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        return {name: index for index, name in enumerate(self.names)}

    def describe(self, index: int) -> str:
        return f"{self.noun} {self.names[index]!r}"

    def title(self, index: int) -> str:
        """The name as running text shows it."""
        return str(self.names[index]) if self.named else self.describe(index)

    def find(self, label: Any, where: str) -> int:
        try:
            return self.position[label]
        except (KeyError, TypeError):
            amounts = "supply" if self.noun == "source" else "demand"
            advice = (
                suggestion(label, self.names)
                if self.named
                else f" Labels are never matched by position: label {amounts} too, or pass {self.noun}s=."
            )
            raise InputError(f"{where} has the label {plain(label)!r}, which is not a {self.noun}.{advice}") from None

    def order(self, labels: Sequence[Any], where: str) -> list[int]:
        """For each name, its place among `labels`, which must hold every name once."""
        found = {self.find(label, where): place for place, label in enumerate(unique(labels, where))}
        hint = ", with None or inf for no limit" if where.startswith(("max_", "min_")) else ""
        for index in range(len(self)):
            if index not in found:
                raise InputError(
                    f"{where} is missing {self.describe(index)}. Give a value for every {self.noun}{hint}."
                )
        return [found[index] for index in range(len(self))]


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
