"""The names on one side of a problem."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from fttpi.model.arrays import Record


@dataclass(frozen=True, eq=False)
class Sites(Record):
    """The sources or the destinations. Without names of their own they are numbered from 0."""

    noun: str
    names: tuple[Hashable, ...]
    named: bool

    @classmethod
    def numbered(cls, noun: str, count: int) -> Sites:
        return cls(noun, tuple(range(count)), False)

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
