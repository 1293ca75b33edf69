"""This module says what a rule provides. The solver, the checker and the analyses use a rule through this interface."""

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
from fttpi.model.tolerances import INPUT_ROUNDINGS


class Reading(Enum):
    """A reading is one way to turn the stated numbers into integers."""

    EXACT = "each as the decimal that it prints as"
    INTENDED = "with the rounding of computed floats undone"
    EASED = "the same, and each bound loosened by the rounding that it still carries"


@dataclass(frozen=True)
class StatedBounds:
    """Stated bounds are numbers that `Problem.replace` can change, one for each of a rule's rows."""

    argument: str  # a keyword of `replace`
    values: Floats  # infinite where a row has none
    rises: bool  # a higher value is looser
    is_most: bool = True  # it sets the row's most, and not its least


class Rule(ABC):
    """A rule is a family of side rows, together with the planner's words for them.

    A `row` counts from 0 within the rule. The three abstract methods are enough to solve a problem and check its plans.
    """

    @abstractmethod
    def rows(self) -> SideRows:
        """Return the rule's rows in floats."""

    @abstractmethod
    def integer_rows(self, reading: Reading) -> tuple[SideRows, int]:
        """Return the rule's rows with whole coefficients, and the denominator of their bounds."""

    @abstractmethod
    def breach(self, row: int, plan: Plan) -> str:
        """Return a clause that says how the plan breaks the row, for `verify` to print."""

    # The methods below serve conflicts.

    def name(self, row: int) -> str:
        """Return what an `InfeasibleError` calls the row."""
        return ""

    def group(self, row: int) -> Hashable:
        """Return a key for the row. The search for a conflict keeps or drops the rows of one key together."""
        return self.name(row)

    def statement(self, duals: Floats) -> str:
        """Return a sentence that gives the bounds which take part in a conflict: those whose duals are not zero."""
        return ""

    def shortfall_subject(self) -> str | None:
        """Return the words before "out of reach, by at least 5", for a conflict in which only rules ask for goods.

        Return None if the amount by which a row is missed would mean nothing to a planner.
        """
        return "the rule is"

    def contradicts(self, other: Rule) -> Mask | None:
        """Return the destinations that can receive nothing under both rules, or None if that is not plain to see.

        It only saves time: the deletion filter finds such a conflict too.
        """
        return None

    # The method below serves MPS files.

    def label(self, row: int) -> tuple[Hashable, ...]:
        """Return at most four parts of the row's name in an MPS file, from the kind of rule to the particular row."""
        return type(self).__name__.lower(), self.name(row), row

    # The methods below serve remedies and prices.

    def stated_bounds(self) -> Iterator[StatedBounds]:
        """Yield the numbers of the rule that a remedy may ease, and that have prices."""
        return iter(())

    def key(self, row: int) -> Hashable:
        """Return the key by which `Problem.replace` knows the row's bounds."""
        return row

    def subject(self, argument: str, row: int) -> str:
        """Return how running text names one stated bound of the row, such as "the ash limit at Plant"."""
        return argument

    def bounded_quantity(self, row: int, at: Selection) -> tuple[Floats, Floats | None]:
        """Return two weights for each of the routes `at`, which define the quantity that the row's bounds apply to.

        The quantity is `first @ amounts`, divided by `second @ amounts` unless the second weights are None. By default
        it is the row's own activity.
        """
        family = self.rows()
        # With a dual of 1 on this row alone, `y A` is the row's coefficients.
        unit_duals = 1.0 * (np.arange(len(family)) == row)
        weights = np.zeros(len(at.route))
        family.add_weights(weights, unit_duals, at)
        return weights, None

    def divisors(self, plan: Plan) -> Floats | float:
        """Return each row's divisor in the plan, or 1 if the rule bounds plain sums and not concentrations."""
        return 1.0


@dataclass(frozen=True, eq=False)
class Carried(Rule):
    """A carried rule is a rule of the stated problem, on the routes of a problem that is derived from it.

    Its rows keep their numbers. A row that is not `kept` has no bounds. See `model/derivation.py`.
    """

    rule: Rule
    kept: Mask  # by row of the rule
    routes: Routes  # of the derived problem
    origin: Indices  # of each of those routes

    def rows(self) -> SideRows:
        """Return the stated rule's rows in floats, on the derived problem's routes."""
        return self._on_derived_routes(self.rule.rows())

    def integer_rows(self, reading: Reading) -> tuple[SideRows, int]:
        """Return the stated rule's rows in integers on the derived routes, and the denominator of their bounds."""
        family, denominator = self.rule.integer_rows(reading)
        return self._on_derived_routes(family), denominator

    def breach(self, row: int, plan: Plan) -> str:
        """Return a clause that only names the broken row. The rule's own clause needs a plan of the stated problem."""
        return f"{self.rule.name(row)} is out of bounds"

    def group(self, row: int) -> Hashable:
        """Return the row's group in the stated rule. The search for a conflict drops a group's rows together."""
        return self.rule.group(row)

    def _on_derived_routes(self, family: SideRows) -> SideRows:
        """Return the stated rule's rows on the derived routes, with bounds only on the rows that are kept."""
        if not self.kept.all():
            family = replace(family, range=family.range.only(self.kept))
        return family.carried_to(self.routes, self.origin)


def eased(bounds: Scaled, direction: int, rounding: float) -> Scaled:
    """Return the bounds moved by as much as they may have been rounded: up for a `direction` of 1, down for -1.

    Each bound moves by one part in `precision` of its own size, in integers.
    """
    numerators, denominator = bounds
    precision = precision_of(rounding)
    return np.asarray(numerators * precision + direction * abs(numerators), object), denominator * precision


def precision_of(rounding: float) -> int:
    """Return the n such that a number with this relative rounding may be off by one part in n."""
    return round(1 / (INPUT_ROUNDINGS * rounding))
