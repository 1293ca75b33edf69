"""The problem as users build and store it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NoReturn

import numpy as np

from fttpi.model.arrays import Floats
from fttpi.model.errors import InputError
from fttpi.model.impurity import Impurity
from fttpi.model.network import Data
from fttpi.reading import route_table as long_table
from fttpi.reading import storage
from fttpi.reading.validation import validate


class Problem:
    """Goods to ship from M sources to N destinations. Validated once, copied, and immutable.

    Args:
        supply, demand: M and N amounts, zero or more.
        actual_time: M x N, zero or more. `inf` or `None` closes a route.
        standard_time: a scalar or M x N, above zero. 1 if omitted.
        impurities: what the goods carry, and the destinations' limits.
        capacity: a scalar or M x N upper bound. 0 closes a route; `inf` or `None` is no bound.
        cost: M x N, per unit. Breaks the ties that the solved levels leave.
        allow_unbalanced: ship the smaller total; the other side's amounts become upper limits.
        sources, destinations: unique names. By default the labels of `supply` and `demand`,
            or else 0, 1, 2, ...

    Dicts and pandas objects are matched by label, never by position.
    """

    __slots__ = ("_data",)
    _data: Data

    def __init__(
        self,
        supply: Any,
        demand: Any,
        actual_time: Any,
        standard_time: Any = None,
        *,
        impurities: Iterable[Impurity] = (),
        capacity: Any = None,
        cost: Any = None,
        allow_unbalanced: bool = False,
        sources: Iterable[Hashable] | None = None,
        destinations: Iterable[Hashable] | None = None,
    ) -> None:
        data = validate(
            supply,
            demand,
            actual_time,
            standard_time,
            impurities,
            capacity,
            cost,
            allow_unbalanced,
            sources,
            destinations,
        )
        object.__setattr__(self, "_data", data)

    @classmethod
    def from_dict(cls, d: Mapping[str, Any]) -> Problem:
        """Open what `to_dict` stored. Arrays and a missing version are accepted too."""
        return cls(**storage.arguments(d))

    @classmethod
    def from_routes(
        cls, routes: Any, supply: Any, demand: Any, *, decimal: str | None = None, **options: Any
    ) -> Problem:
        """Build from a DataFrame, or an iterable of mappings, with one row for each open route.

        The columns are `source`, `destination`, `actual_time` and, if wanted, `standard_time`,
        `capacity` and `cost`. `decimal` is "." or ",", for text such as "1,234" that could be
        read either way. `options` are the other arguments of `Problem`.
        """
        return cls(**long_table.arguments(routes, supply, demand, decimal, options))

    def to_dict(self) -> dict[str, Any]:
        """The whole problem as strict JSON values."""
        return storage.to_dict(self._data)

    @property
    def supply(self) -> Floats:
        return self._data.supply.values

    @property
    def demand(self) -> Floats:
        return self._data.demand.values

    @property
    def actual_time(self) -> Floats:
        return self._data.actual.values

    @property
    def standard_time(self) -> Floats:
        return np.broadcast_to(self._data.standard.values, self._data.shape)

    @property
    def capacity(self) -> Floats | None:
        return None if self._data.capacity is None else self._data.capacities

    @property
    def cost(self) -> Floats | None:
        return None if self._data.cost is None else self._data.cost.values

    @property
    def impurities(self) -> tuple[Impurity, ...]:
        count = self._data.shape[1]
        return tuple(
            Impurity(
                each.name,
                each.content.values,
                **{kind: np.broadcast_to(table.values, count) for kind, table in each.limits.items()},
            )
            for each in self._data.substances
        )

    @property
    def allow_unbalanced(self) -> bool:
        return self._data.allow_unbalanced

    @property
    def sources(self) -> tuple[Hashable, ...]:
        return self._data.sources.names

    @property
    def destinations(self) -> tuple[Hashable, ...]:
        return self._data.destinations.names

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A Problem is immutable. Build a new one to change {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A Problem is immutable. Build a new one without {name}.")

    def __getstate__(self) -> Data:
        return self._data

    def __setstate__(self, data: Data) -> None:
        object.__setattr__(self, "_data", data)

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash((tuple(self.supply.tolist()), tuple(self.demand.tolist())))

    def __repr__(self) -> str:
        sources, destinations = self._data.shape
        names = [each.name for each in self._data.substances]
        return f"<Problem: {sources} sources, {destinations} destinations, impurities {names}>"


def data_of(problem: Problem) -> Data:
    """The validated data, for the rest of the library."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r:.60}. Pass a Problem; Problem.from_dict builds one from a dict.")
    return problem._data
