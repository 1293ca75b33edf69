"""An impurity, as the user states it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.linear import LimitRows
from fttpi.model.numbers import Numbers
from fttpi.model.tolerances import ROUNDINGS

LIMIT_KINDS = ("max_concentration", "min_concentration", "max_load")


@dataclass(frozen=True, eq=False)
class Impurity:
    """Something the goods carry, and how much of it each destination accepts.

    `content` is per unit shipped: one value for each source, or for each route. A limit is one
    value, or one for each destination, with `None` or `inf` for no limit. The concentration
    limits bound the average of what a destination receives; `max_load` bounds the total.
    The `Problem` that takes an impurity checks and copies its values.
    """

    name: str
    content: Any
    _: KW_ONLY
    max_concentration: Any = None
    min_concentration: Any = None
    max_load: Any = None


@dataclass(frozen=True, eq=False)
class Substance(Record):
    """A validated impurity. `limits` is keyed by the argument names of `Impurity`."""

    name: str
    content: Numbers
    by_route: bool  # the content is for each route, not for each source
    limits: dict[str, Numbers]

    def content_on(self, routes: Indices, source: Indices) -> Floats:
        """An unlisted route, -1, has no content of its own."""
        if not self.by_route:
            return self.content.values.take(source)
        content, listed = np.zeros(len(routes)), routes >= 0
        content[listed] = self.content.values.take(routes[listed])
        return content


@dataclass(frozen=True, eq=False)
class Limit:
    """One kind of limit on one impurity."""

    substance: Substance
    kind: str
    bound: Floats  # one for each destination; inf where there is none

    @property
    def stated(self) -> Numbers:
        return self.substance.limits[self.kind]

    @property
    def applies(self) -> Mask:
        return np.isfinite(self.bound)

    @property
    def is_mass(self) -> bool:
        return self.kind == "max_load"

    @property
    def sign(self) -> int:
        return -1 if self.kind == "min_concentration" else 1

    @property
    def rounding(self) -> float:
        return max(self.substance.content.carried_rounding, self.stated.carried_rounding)

    def rows(self) -> LimitRows:
        bound, zeros = np.where(self.applies, self.bound, 0.0), np.zeros(len(self.bound))
        offset, allowed = (zeros, bound) if self.is_mass else (bound, zeros)
        noise = ROUNDINGS * self.rounding * np.abs(offset)
        sign = self.applies * float(self.sign)
        return LimitRows(self.substance.content.values, self.substance.by_route, offset, sign, noise, allowed)
