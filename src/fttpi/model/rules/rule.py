"""What a rule provides. The solver, the checker, conflicts and remedies know a rule by nothing else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.numbers import Scaled
from fttpi.model.plan import Plan
from fttpi.model.routes import Routes, Selection
from fttpi.model.rows import SideRows
from fttpi.model.tolerances import ROUNDINGS


class Reading(Enum):
    """How stated numbers become integers."""

    EXACT = "each as the decimal that it prints as"
    INTENDED = "with the rounding of computed floats undone"
    EASED = "the same, and each bound loosened by the rounding that it still carries"


@dataclass(frozen=True)
class StatedBounds:
    """One number for each of a rule's rows that `Problem.replace` can change."""

    argument: str  # a keyword of `replace`
    values: Floats  # infinite where a row has none
    rises: bool  # a higher value is looser
    is_most: bool = True  # it sets the row's most, and not its least


class Rule(ABC):
    """A family of side rows, and the planner's words for them."""

    @abstractmethod
    def rows(self) -> SideRows:
        """In floats."""

    @abstractmethod
    def integer_rows(self, reading: Reading) -> tuple[SideRows, int]:
        """With whole coefficients; and the denominator of their bounds."""

    @abstractmethod
    def breach(self, row: int, plan: Plan) -> str:
        """What a plan does that breaks a row."""

    def name(self, row: int) -> str:
        """What an `InfeasibleError` calls a row."""
        return ""

    def part(self, row: int) -> Hashable:
        """A conflict keeps or drops the rows of one part together."""
        return self.name(row)

    def label(self, row: int) -> tuple[Hashable, ...]:
        """The parts of a row's name in an MPS file, from the kind of rule to the particular. At most four."""
        return type(self).__name__.lower(), self.name(row), row

    def statement(self, duals: Floats) -> str:
        """A sentence that gives the bounds which a conflict's duals lean on."""
        return ""

    def stated_bounds(self) -> Iterator[StatedBounds]:
        return iter(())

    def key(self, row: int) -> Hashable:
        """Of a row's bounds in `Problem.replace`."""
        return row

    def subject(self, argument: str, row: int) -> str:
        """A stated bound in running text."""
        return argument

    def bounded_quantity(self, row: int, at: Selection) -> tuple[Floats, Floats | None]:
        """What a row's stated bounds apply to: each route's weight in a sum, and in any sum that divides it."""
        is_row = 1.0 * (np.arange(len(rows := self.rows())) == row)
        rows.add_weights(weights := np.zeros(len(at.route)), is_row, at)
        return weights, None

    def divisors(self, plan: Plan) -> Floats | float:
        """For every row at once: the sum that divides its `bounded_quantity` in a plan, or 1 if there is none."""
        return 1.0


@dataclass(frozen=True, eq=False)
class Carried(Rule):
    """Some of a rule's rows, in a problem that has other routes. See `SideRows.carried_to`."""

    rule: Rule
    kept: Mask
    routes: Routes
    origin: Indices

    def rows(self) -> SideRows:
        return self._carried(self.rule.rows())

    def integer_rows(self, reading: Reading) -> tuple[SideRows, int]:
        rows, denominator = self.rule.integer_rows(reading)
        return self._carried(rows), denominator

    def breach(self, row: int, plan: Plan) -> str:
        return f"{self.rule.name(row)} is out of bounds"

    def _carried(self, rows: SideRows) -> SideRows:
        kept = rows if self.kept.all() else replace(rows, range=rows.range.only(self.kept))
        return kept.carried_to(self.routes, self.origin)


def eased(bounds: Scaled, direction: int, rounding: float) -> Scaled:
    """Moved up, for a `direction` of 1, or down, by as much as they may have been rounded."""
    parts = rounded_parts(rounding)
    return np.asarray(bounds[0] * parts + direction * abs(bounds[0]), object), bounds[1] * parts


def rounded_parts(rounding: float) -> int:
    """A number with this rounding may be off by one part in so many."""
    return round(1 / (ROUNDINGS * rounding))
