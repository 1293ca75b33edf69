"""This module defines `Iterate`, the record of one step of the paper's method. A trace is a sequence of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fttpi.core import lexicographic
from fttpi.core.exact.basis import ExactBasis
from fttpi.model.arrays import Floats, Indices, read_only
from fttpi.model.numbers import nearest_float, nearest_floats
from fttpi.model.words import number
from fttpi.paper import tableau
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import Cell, Setting

_ClassPair = tuple[int, int]  # a class of actual time, and a class of standard time


@dataclass(frozen=True, eq=False, repr=False)
class Iterate:
    """An iterate is the plan after some number of pivots, with the paper's figures for it. `str` gives its tableau.

    A cell is (i, j), counted from 0. With M sources, row M + k holds the slacks of impurity k's limit. Only the basis
    is stored, and every figure is worked out when it is asked for.
    """

    _setting: Setting
    _basic: tuple[int, ...]  # the basic variables
    _full: frozenset[int]  # the nonbasic variables that are at capacity
    number: int  # how many pivots led here
    entering: Cell | None = None  # the cell that enters next, or None on the last iterate

    @property
    def plan(self) -> Floats:
        """Return the amounts, with a row for each source and a column for each destination."""
        plan = np.zeros(self._setting.network.shape)
        basis = self._basis()
        first_route = self._setting.program.columns.first  # The variables before it are slacks.
        for variable, flow in basis.flows.items():
            if variable >= first_route:
                plan[self._setting.cells[variable]] = self._amount(basis, flow)
        return read_only(plan)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Return the (lower, upper) bounds of Steps 1 and 3, for the "actual" and for the "standard" times."""
        return {"actual": self._setting.actual.bounds, "standard": self._setting.standard.bounds}

    @property
    def alpha_class(self) -> Indices:
        """Return each route's class of actual time, by source and destination, with -1 for a closed route."""
        return self._setting.actual.classes.index

    @property
    def beta_class(self) -> Indices:
        """Return each route's class of standard time, by source and destination, with -1 for a closed route."""
        return self._setting.standard.classes.index

    @property
    def V1(self) -> tuple[float, ...]:
        """Return the flow in each class of actual time."""
        criteria = self._criteria()
        return tuple(self._amount(criteria.basis, flow) for flow in criteria.alpha.flows)

    @property
    def V2(self) -> tuple[float, ...]:
        """Return the flow in each class of standard time."""
        criteria = self._criteria()
        return tuple(self._amount(criteria.basis, flow) for flow in criteria.beta.flows)

    @property
    def flow_vector(self) -> tuple[float, ...]:
        """Return the flow in each pair of an actual and a standard class (Step 10), in `lexicographic.flow_order`."""
        flows = self._pair_flows()
        return tuple(flows.get(pair, 0.0) for pair in self._flow_order())

    @property
    def class_time(self) -> float:
        """Return the paper's "bottleneck time", which need not be the ratio of any one route.

        It is the largest actual time over the largest standard time, in the first pair of classes that has any flow.
        """
        flows = self._pair_flows()
        if not flows:
            return 0.0
        actual_class, standard_class = next(pair for pair in self._flow_order() if pair in flows)
        actual_time, actual_denominator = self._setting.actual.largest_time(actual_class)
        standard_time, standard_denominator = self._setting.standard.largest_time(standard_class)
        return nearest_float(actual_time * standard_denominator, actual_denominator * standard_time)

    @property
    def class_flow(self) -> float:
        """Return the paper's "bottleneck flow": the flow in the first pair of classes that has any."""
        flows = self._pair_flows()
        return next((flows[pair] for pair in self._flow_order() if pair in flows), 0.0)

    @property
    def multipliers(self) -> dict[str, Floats]:
        """Return the multipliers of Step 5: "u1", "v1" and "w1" for alpha, and "u2", "v2" and "w2" for beta.

        The last axis of each array is the class.
        """
        criteria = self._criteria()
        by_name = {}
        for suffix, half in (("1", criteria.alpha), ("2", criteria.beta)):
            published = criteria.published_multipliers(half)
            by_name[f"u{suffix}"] = nearest_floats(published.u, published.denominator)
            by_name[f"v{suffix}"] = nearest_floats(published.v, published.denominator)
            by_name[f"w{suffix}"] = nearest_floats(published.w, published.denominator)
        return by_name

    @property
    def deltas(self) -> Mapping[Cell, tuple[float, ...]]:
        """Return a mapping from each nonbasic cell to its criterion (Step 6), in `lexicographic.criterion_order`."""
        return _Deltas(self._criteria())

    def __str__(self) -> str:
        return tableau.as_text(self._headline(), self._criteria(), self.entering)

    def _repr_html_(self) -> str:
        return tableau.as_html(self._headline(), self._criteria(), self.entering)

    def __repr__(self) -> str:
        return f"<Iterate {self._headline()}, entering {self.entering}>"

    def _headline(self) -> str:
        """Return the line that names this iterate, as "X3", and gives its bottleneck time and flow."""
        return f"X{self.number}: class time {number(self.class_time, digits=4)}, class flow {number(self.class_flow)}"

    def _basis(self) -> ExactBasis:
        """Return this iterate's basis, factored afresh and with no time limit. A trace keeps no factors."""
        return ExactBasis(self._setting.program, self._basic, self._full, tick=lambda: None)

    def _criteria(self) -> Criteria:
        return Criteria(self._setting, self._basis())

    def _amount(self, basis: ExactBasis, flow: int) -> float:
        """Return a flow, which the basis holds as an integer numerator, as a float in the problem's own unit."""
        return nearest_float(flow, basis.determinant * self._setting.program.denominator)

    def _flow_order(self) -> Iterator[_ClassPair]:
        """Return every pair of an actual and a standard class, in the paper's order from worst to best."""
        return lexicographic.flow_order(len(self._setting.actual.classes), len(self._setting.standard.classes))

    def _pair_flows(self) -> dict[_ClassPair, float]:
        """Return the flow in each pair of an actual and a standard class, for the pairs that have any."""
        setting = self._setting
        basis = self._basis()
        first_route = setting.program.columns.first  # The variables before it are slacks.
        flows: dict[_ClassPair, int] = {}
        for variable, flow in basis.flows.items():
            if variable >= first_route:
                pair = int(setting.actual.of_variable[variable]), int(setting.standard.of_variable[variable])
                flows[pair] = flows.get(pair, 0) + flow
        return {pair: self._amount(basis, flow) for pair, flow in flows.items()}


class _Deltas(Mapping[Cell, tuple[float, ...]]):
    """This mapping gives each nonbasic cell's criterion. A criterion can be long, so it is built when looked up."""

    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self._variables = {criteria.setting.cells[variable]: variable for variable in criteria.nonbasic.tolist()}

    def __getitem__(self, cell: Cell) -> tuple[float, ...]:
        numerators = self._criteria.vector(self._variables[cell])
        return tuple(nearest_float(numerator, self._criteria.denominator) for numerator in numerators)

    def __contains__(self, cell: object) -> bool:
        return cell in self._variables

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __repr__(self) -> str:
        return f"<criteria of the cells {list(self)!r:.300}>"
