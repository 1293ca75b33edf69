"""This module has `Problem`, the class that users build, change and store. Its data is a validated `Network`."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

from fttpi.model.arrays import Floats, read_only
from fttpi.model.errors import InputError
from fttpi.model.fields import ARGUMENTS, FIELD_BY_NAME
from fttpi.model.network import Network, RouteKey
from fttpi.model.numbers import Numbers
from fttpi.model.rules.impurities import Impurity
from fttpi.model.rules.totals import Total
from fttpi.reading.arguments.route_table import route_table_arguments
from fttpi.reading.arguments.totals import stated_total
from fttpi.reading.arguments.validation import read_network
from fttpi.reading.changes.merging import changed_network
from fttpi.reading.extremes import refuses_extreme_input, refusing_extreme_input
from fttpi.reading.options import read_ratio
from fttpi.reading.tableau.arguments import FROM_THE_TABLE, read_tableau
from fttpi.reading.tableau.margins import require_total
from fttpi.reading.tables.suggestions import suggestion
from fttpi.report.layout import count
from fttpi.report.markup import FilePath
from fttpi.report.mps.export import write_mps
from fttpi.report.views.problem import problem_view
from fttpi.storage.opening import stored_arguments, with_stored_modes
from fttpi.storage.writing import CONTENT_IF_UNLISTED, compared_form, to_dict

_Number = TypeVar("_Number", int, float)


class Problem:
    """A problem has goods to ship from M sources to N destinations. It is validated, copied and immutable.

    Args:
        supply, demand: M and N amounts, zero or more. `inf` is no ceiling, at a site that need not move it all.
        actual_time: M x N, zero or more. `inf` or `None` closes a route.
        standard_time: a scalar, M x N, or keyed by destination. Above zero unless the actual time is 0 too.
            1 if omitted.
        impurities: what the goods carry, and the destinations' limits.
        totals: bounds on sums over many routes.
        capacity: a scalar or M x N upper bound. 0 closes a route; `inf` or `None` is no bound.
        cost: a scalar or M x N, per unit. Breaks the ties that the solved levels leave.
        min_supply, min_demand: a scalar, or M and N: the least that a site ships or receives.
        min_amount: a scalar or M x N: the least that a route carries.
        load_size: a scalar, M x N, or keyed by destination. A route carries a whole multiple of it;
            `None` leaves it continuous.
        min_if_used: a scalar or M x N. A route carries nothing, or at least this; 0 or a blank is no rule.
        max_sources: a scalar or N: the most sources that serve a destination. 1 is single sourcing, and `None`
            is no rule. The modes of a pair count as one source.
        allow_unbalanced: ship the smaller total; the other side's amounts become upper limits.
        allow_shortfall: ship the greatest total that the routes and limits allow.
        priority: a scalar or N ranks, under `allow_shortfall`. Rank 1 gets all that it can, then rank 2, and so on.
            A destination that is left out, or given `None`, comes last.
        fair_share: under `allow_shortfall`, make the lowest share of a demand as high as it can be, then the next
            lowest, and so on, within each rank.
        sources, destinations: unique names. By default the labels of `supply` and `demand`,
            or else 0, 1, 2, ...

    A table that has labels is matched by them.
    """

    __slots__ = ("_network", "_tables")
    _network: Network
    _tables: dict[str, Floats]  # the M x N attributes that have been asked for

    @refuses_extreme_input
    def __init__(
        self,
        supply: Any,
        demand: Any,
        actual_time: Any,
        standard_time: Any = None,
        *,
        impurities: Iterable[Impurity] = (),
        totals: Iterable[Total] = (),
        capacity: Any = None,
        cost: Any = None,
        min_supply: Any = None,
        min_demand: Any = None,
        min_amount: Any = None,
        load_size: Any = None,
        min_if_used: Any = None,
        max_sources: Any = None,
        allow_unbalanced: bool = False,
        allow_shortfall: bool = False,
        priority: Any = None,
        fair_share: bool = False,
        sources: Iterable[Hashable] | None = None,
        destinations: Iterable[Hashable] | None = None,
    ) -> None:
        arguments = _arguments_among(locals())
        self.__setstate__(read_network(arguments))  # A problem is immutable, so plain assignment is refused.

    @classmethod
    def from_dict(cls, d: Mapping[str, Any]) -> Problem:
        """Open what `to_dict` stored. Arrays and a missing version are accepted too."""
        with refusing_extreme_input({"The problem": d}):
            problem = cls(**stored_arguments(d))
            problem.__setstate__(with_stored_modes(problem._network, d))
        return problem

    @classmethod
    def from_routes(
        cls,
        routes: Any,
        supply: Any,
        demand: Any,
        *,
        columns: Mapping[str, Hashable] | None = None,
        decimal: str | None = None,
        standard_time: Any = None,
        impurities: Iterable[Impurity] = (),
        totals: Iterable[Total] = (),
        capacity: Any = None,
        cost: Any = None,
        min_supply: Any = None,
        min_demand: Any = None,
        min_amount: Any = None,
        load_size: Any = None,
        min_if_used: Any = None,
        max_sources: Any = None,
        allow_unbalanced: bool = False,
        allow_shortfall: bool = False,
        priority: Any = None,
        fair_share: bool = False,
        sources: Iterable[Hashable] | None = None,
        destinations: Iterable[Hashable] | None = None,
        **misspelt: NoReturn,
    ) -> Problem:
        """Build a problem from a table with one row for each open route: a frame, a dict of columns, or rows.

        Its columns are `source`, `destination`, `actual_time` and, if wanted, `standard_time`,
        `capacity`, `cost`, `min_amount`, `load_size`, `min_if_used` and `mode`. An impurity's `content`, or a
        total's `weight`, may name another.

        Args:
            columns: the table's own header for each of ours that it spells differently.
            decimal: "." or ",", for text such as "1,234" that could be read either way.

        The other arguments are those of `Problem`.
        """
        options = _arguments_among(locals())
        if misspelt:
            option = next(iter(misspelt))
            known = ["columns", "decimal", *(name for name in options if name not in FROM_THE_TABLE)]
            raise InputError(f"from_routes has no option {option!r}.{suggestion(option, known)}")
        # The decorator is not used here, so that a warning still points at the caller's line.
        with (
            refusing_extreme_input(options | {"routes": routes, "columns": columns, "decimal": decimal}),
            np.errstate(all="ignore"),
        ):
            return cls(**route_table_arguments(routes, columns, decimal, options))

    @classmethod
    @refuses_extreme_input
    def from_tableau(cls, table: Any, standard_time: Any = None, **options: Any) -> Problem:
        """Build a problem from a textbook's table: a row of times for each source, and amounts in the margins.

        `table` is a frame, or rows of cells that start with the names. Its last column is the supply, its last
        row is the demand, and their corner is blank or a total. A blank, "-", "x" or "M" closes a route.
        An impurity's `content` or a total's `weight` may name a further column, and an impurity's limit a further row.

        The other arguments are those of `Problem`.
        """
        known = [name for name in inspect.signature(Problem).parameters if name not in FROM_THE_TABLE]
        for option in options:
            if option not in known:
                advice = " It comes from the table." if option in FROM_THE_TABLE else suggestion(option, known)
                raise InputError(f"from_tableau has no option {option!r}.{advice}")
        with np.errstate(all="ignore"):
            arguments, corner = read_tableau(table, options | {"standard_time": standard_time})
            problem = cls(**arguments)
            require_total(corner, float(problem.supply.sum()), float(problem.demand.sum()))
        return problem

    @refuses_extreme_input
    def replace(self, **changes: Any) -> Problem:
        """Return a changed copy, which is validated as a new problem is.

        The keywords are the arguments of `Problem`, and those of `Impurity` keyed by (impurity, site).
        A dict changes only the entries that it names. Anything else replaces the whole argument.
        In a route's key, `...` stands for any name: `capacity={(..., ..., "barge"): 0}`. It covers the routes that
        have a time, and a narrower key wins over a wider one.
        `at_least` and `at_most` are dicts keyed by the names of totals, and `per` by those of impurities.
        """
        problem = object.__new__(type(self))  # This skips `__init__`, since `changed_network` does the validating.
        problem.__setstate__(changed_network(self._network, changes))
        return problem

    @refuses_extreme_input
    def to_dict(self, version: int | None = None) -> dict[str, Any]:
        """Return the whole problem as strict JSON values, by default in the earliest version that can hold it."""
        return to_dict(self._network, version)

    @refuses_extreme_input
    def to_mps(self, path: FilePath, *, max_ratio: Any = None) -> list[RouteKey]:
        """Write the model as free MPS, for any other solver, and return the keys of the open routes.

        Their amounts are the first columns, in that order, and any integer columns follow. Some readers, such
        as SCIP and PuLP, reorder the columns, so there match them by their names in the file. The objective is the
        cost, or nothing without one. Under `allow_shortfall` it is the total shipped, negated.

        Args:
            max_ratio: slower routes carry nothing. It is written as `acceptable_ratio` is in `solve`.
        """
        with np.errstate(all="ignore"):
            ratio = None if max_ratio is None else read_ratio(self._network, max_ratio, "max_ratio")
            return write_mps(self._network, path, ratio)

    @property
    def supply(self) -> Floats:
        return self._network.supply.amount.values

    @property
    def demand(self) -> Floats:
        return self._network.demand.amount.values

    @property
    def min_supply(self) -> tuple[float | None, ...] | None:
        return self._site_values("min_supply", float)

    @property
    def min_demand(self) -> tuple[float | None, ...] | None:
        return self._site_values("min_demand", float)

    @property
    def actual_time(self) -> Floats:
        return self._table("actual_time", self._network.actual_time)

    @property
    def standard_time(self) -> Floats:
        return self._table("standard_time", self._network.standard_time)

    @property
    def capacity(self) -> Floats | None:
        return self._optional_table("capacity")

    @property
    def cost(self) -> Floats | None:
        return self._optional_table("cost")

    @property
    def min_amount(self) -> Floats | None:
        # A scalar covers only the open routes, so the minimums are taken from the model, which has 0 on the others.
        minimum = self._network.model.minimum
        return None if minimum is None else self._table("min_amount", Numbers(minimum))

    @property
    def load_size(self) -> Floats | None:
        return self._optional_table("load_size")

    @property
    def min_if_used(self) -> Floats | None:
        return self._optional_table("min_if_used")

    @property
    def max_sources(self) -> tuple[int | None, ...] | None:
        return self._site_values("max_sources", int)

    @property
    def impurities(self) -> tuple[Impurity, ...]:
        """Return the impurities, with their contents as read-only arrays and each limit as N values."""
        impurities = []
        destination_count = len(self._network.destinations)
        for index, substance in enumerate(self._network.substances):
            content = substance.content.values
            if substance.by_route:
                content = self._table(f"impurities[{index}].content", substance.content)
            limits = {
                kind: np.broadcast_to(bound.values, destination_count) for kind, bound in substance.limits.items()
            }
            per = substance.per.name if substance.per else None
            impurities.append(Impurity(substance.name, content, **limits, per=per))
        return tuple(impurities)

    @property
    def totals(self) -> tuple[Total, ...]:
        return tuple(stated_total(total, self._network) for total in self._network.totals)

    @property
    def allow_unbalanced(self) -> bool:
        return self._network.allow_unbalanced

    @property
    def allow_shortfall(self) -> bool:
        return self._network.allow_shortfall

    @property
    def priority(self) -> tuple[int | None, ...] | None:
        return self._site_values("priority", int)

    @property
    def fair_share(self) -> bool:
        return self._network.fair_share

    @property
    def sources(self) -> tuple[Hashable, ...]:
        return self._network.sources.names

    @property
    def destinations(self) -> tuple[Hashable, ...]:
        return self._network.destinations.names

    def _site_values(self, name: str, number_type: type[_Number]) -> tuple[_Number | None, ...] | None:
        """Return an argument's value at each site, with None where a site has none, or None if it is not stated."""
        field = FIELD_BY_NAME[name]
        numbers = self._network.numbers_of(field)
        if numbers is None:
            return None
        values = np.broadcast_to(numbers.values, len(self._network.sites_of(field)))
        return tuple(None if value == field.neutral else number_type(value) for value in values.tolist())

    def _optional_table(self, name: str) -> Floats | None:
        """Return an argument on routes as an M x N table, or None if it is not stated."""
        numbers = self._network.numbers_of(FIELD_BY_NAME[name])
        return None if numbers is None else self._table(name, numbers)

    def _table(self, name: str, numbers: Numbers) -> Floats:
        """Return the values on routes of an argument or a content as a read-only M x N table, which is built once."""
        routes = self._network.routes
        if routes.mode is not None:
            raise InputError(
                f"{name} is an M x N table, which cannot show a pair that has several modes. "
                "Read the routes from to_dict()['routes']."
            )
        if name not in self._tables:  # A name that is no field's is that of an impurity's content.
            if_unlisted = FIELD_BY_NAME[name].shown_if_unlisted if name in FIELD_BY_NAME else CONTENT_IF_UNLISTED
            self._tables[name] = read_only(routes.table(numbers.values, if_unlisted))
        return self._tables[name]

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A Problem is immutable. Use replace to change {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A Problem is immutable. Build a new one without {name}.")

    def __getstate__(self) -> Network:
        return self._network

    def __setstate__(self, network: Network) -> None:
        """Set the problem's data, past the `__setattr__` that forbids it. The constructors and pickle all use this."""
        object.__setattr__(self, "_network", network)
        object.__setattr__(self, "_tables", {})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        return compared_form(self._network) == compared_form(other._network)

    def __hash__(self) -> int:
        return hash((tuple(self.supply.tolist()), tuple(self.demand.tolist())))

    def __repr__(self) -> str:
        sources, destinations = self._network.shape
        names = [substance.name for substance in self._network.substances]
        totals = f", {count(len(self._network.totals), 'total')}" if self._network.totals else ""
        return (
            f"<Problem: {count(sources, 'source')}, {count(destinations, 'destination')}, impurities {names}{totals}>"
        )

    def _repr_html_(self) -> str:
        return problem_view(self._network)


def network_of(problem: Problem) -> Network:
    """Return a problem's validated network, for the rest of the library. Refuse anything that is no `Problem`."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r:.60}. Pass a Problem; Problem.from_dict builds one from a dict.")
    return problem._network


def _arguments_among(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Problem` from the `locals()` of a function that takes them."""
    return {name: variables[name] for name in ARGUMENTS if name in variables}
