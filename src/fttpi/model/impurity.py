"""An impurity, as the user states it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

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
