"""One iterate of the paper's method. It stores a basis, and works out the rest on demand."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fttpi.core import lexicographic
from fttpi.core.exact.basis import Basis
from fttpi.model.arrays import Floats, Indices, read_only
from fttpi.model.numbers import nearest_float, nearest_floats
from fttpi.model.words import number
from fttpi.paper import tableau
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import Cell, Setting


@dataclass(frozen=True, eq=False, repr=False)
class Iterate:
    """Cells are (i, j) from 0. Row M + k is impurity k's slack. `str` gives the tableau."""

    _setting: Setting
    _basic: tuple[int, ...]
    _full: frozenset[int]
    number: int
    entering: Cell | None = None

    @property
    def plan(self) -> Floats:
        plan = np.zeros(self._setting.network.shape)
        basis, columns = self._basis(), self._setting.program.columns
        for variable, flow in basis.flows.items():
            if variable >= columns.first:
                plan[self._setting.cells[variable]] = self._amount(basis, flow)
        return read_only(plan)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Steps 1 and 3: (lower, upper) for "actual" and for "standard"."""
        return {"actual": self._setting.actual.bounds, "standard": self._setting.standard.bounds}

    @property
    def alpha_class(self) -> Indices:
        return self._setting.actual.classes.index

    @property
    def beta_class(self) -> Indices:
        return self._setting.standard.classes.index

    @property
    def V1(self) -> tuple[float, ...]:
        """The flow in each class of actual time."""
        criteria = self._criteria()
        return tuple(self._amount(criteria.basis, flow) for flow in criteria.alpha.totals)

    @property
    def V2(self) -> tuple[float, ...]:
        """The flow in each class of standard time."""
        criteria = self._criteria()
        return tuple(self._amount(criteria.basis, flow) for flow in criteria.beta.totals)

    @property
    def flow_vector(self) -> tuple[float, ...]:
        """Step 10: the flow in each pair of classes, in `lexicographic.flow_order`."""
        flows = self._pair_flows()
        return tuple(flows.get(pair, 0.0) for pair in self._flow_order())

    @property
    def class_time(self) -> float:
        """The paper's "bottleneck time": largest actual over largest standard time of the first pair in use."""
        flows = self._pair_flows()
        if not flows:
            return 0.0
        c, d = next(pair for pair in self._flow_order() if pair in flows)
        (top, bottom), (over, under) = self._setting.actual.largest(c), self._setting.standard.largest(d)
        return nearest_float(top * under, bottom * over)

    @property
    def class_flow(self) -> float:
        """The paper's "bottleneck flow": the flow in that pair."""
        flows = self._pair_flows()
        return next((flows[pair] for pair in self._flow_order() if pair in flows), 0.0)

    @property
    def multipliers(self) -> dict[str, Floats]:
        """Step 5: "u1", "v1", "w1" for alpha and "u2", "v2", "w2" for beta. The last axis is the class."""
        criteria, found = self._criteria(), {}
        for half, side in (("1", criteria.alpha), ("2", criteria.beta)):
            parts, denominator = criteria.published(side)
            found.update({name + half: nearest_floats(part, denominator) for name, part in zip("uvw", parts)})
        return found

    @property
    def deltas(self) -> Mapping[Cell, tuple[float, ...]]:
        """Step 6: each nonbasic cell's criterion, in `lexicographic.criterion_order`, built when looked up."""
        return _Deltas(self._criteria())

    def __str__(self) -> str:
        return tableau.as_text(self._headline(), self._criteria(), self.entering)

    def _repr_html_(self) -> str:
        return tableau.as_html(self._headline(), self._criteria(), self.entering)

    def __repr__(self) -> str:
        figures = f"class time {number(self.class_time, 4)}, class flow {number(self.class_flow)}"
        return f"<Iterate X{self.number}: {figures}, entering {self.entering}>"

    def _headline(self) -> str:
        return f"X{self.number}: class time {number(self.class_time, 4)}, class flow {number(self.class_flow)}"

    def _basis(self) -> Basis:
        return Basis(self._setting.program, self._basic, self._full, lambda: None)

    def _criteria(self) -> Criteria:
        return Criteria(self._setting, self._basis())

    def _amount(self, basis: Basis, flow: int) -> float:
        return nearest_float(flow, basis.determinant * self._setting.program.denominator)

    def _flow_order(self) -> Iterator[Cell]:
        return lexicographic.flow_order(len(self._setting.actual.classes), len(self._setting.standard.classes))

    def _pair_flows(self) -> dict[Cell, float]:
        setting, basis = self._setting, self._basis()
        flows: dict[Cell, int] = {}
        for variable, flow in basis.flows.items():
            if variable >= setting.program.size:
                pair = int(setting.actual.of_variable[variable]), int(setting.standard.of_variable[variable])
                flows[pair] = flows.get(pair, 0) + flow
        return {pair: self._amount(basis, flow) for pair, flow in flows.items()}


class _Deltas(Mapping[Cell, tuple[float, ...]]):
    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self._variables = {criteria.setting.cells[variable]: variable for variable in criteria.nonbasic.tolist()}

    def __getitem__(self, cell: Cell) -> tuple[float, ...]:
        denominator = self._criteria.denominator
        return tuple(nearest_float(each, denominator) for each in self._criteria.vector(self._variables[cell]))

    def __contains__(self, cell: object) -> bool:
        return cell in self._variables

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __repr__(self) -> str:
        return f"<criteria of the cells {list(self)!r:.300}>"
