"""What `Solution.prices` returns."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

from fttpi.model.price import Price
from fttpi.model.words import STATED_DIGITS, number
from fttpi.report.layout import count, printable
from fttpi.report.markup import Markup, headings, html_table, page

_KEYS = ("argument", "key", "value", "price", "price_below")
_MOST_SHOWN = 80
HINT = "prices() says what each binding number costs."
_NONE = "No number that can change alone has a price."


class Prices(list[dict[str, Any]]):
    """A list of plain dicts of `argument`, `key`, `value`, `price` and `price_below`, which prints in words."""

    def __init__(self, rows: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(rows)
        self._words: dict[tuple[str, Hashable], tuple[str, bool]] = {}

    @classmethod
    def of(cls, found: Iterable[Price]) -> Prices:
        prices = cls()
        for each in sorted(found, key=lambda each: (-abs(each.price), -abs(each.price_below))):
            prices.append({name: getattr(each, name) for name in _KEYS})
            prices._words[each.argument, each.key] = each.subject, each.may_jump
        return prices

    def __str__(self) -> str:
        return "\n".join(map(printable, price_lines(self, _MOST_SHOWN) or [_NONE]))

    def _repr_html_(self) -> str:
        if not self:
            return page(headings([_NONE]))
        lines = [f"The price of {count(len(self), 'number')}", *left_out(self, _MOST_SHOWN)]
        return page([*headings(lines), price_table(self, _MOST_SHOWN)])

    def _sentence(self, row: dict[str, Any]) -> str:
        unknown = f"{row['argument']} at {row['key']}", False
        subject, may_jump = self._words.get((row["argument"], row["key"]), unknown)
        no_plan = "leaves no plan" + " or makes the cost jump" * may_jump
        rise, fall = row["price"], row["price_below"]
        if rise == math.inf:
            above = f"Any rise in {subject} {no_plan}"
        else:
            above = f"Each extra unit of {subject} {_effect(rise)}"
        if fall == rise or (fall == -math.inf and row["value"] == 0):
            return above
        return f"{above}; any fall {no_plan}" if fall == -math.inf else f"{above}; each unit less {_effect(-fall)}"


def _effect(extra_cost: float) -> str:
    if not extra_cost:
        return "makes no difference"
    return f"{'saves' if extra_cost < 0 else 'costs'} {number(abs(extra_cost))}"


def by_largest_rate(prices: Prices) -> Prices:
    """Sort the list for a summary, which should lead with figures and not with the moves that leave no plan."""

    def largest_finite_rate(row: dict[str, Any]) -> float:
        return max((abs(row[name]) for name in ("price", "price_below") if math.isfinite(row[name])), default=0.0)

    prices.sort(key=largest_finite_rate, reverse=True)
    return prices


def price_lines(prices: Prices, most: int) -> list[str]:
    return [*map(prices._sentence, prices[:most]), *left_out(prices, most)]


def price_table(prices: Prices, most: int) -> Markup:
    rows = [[prices._sentence(row), number(row["value"], STATED_DIGITS)] for row in prices[:most]]
    return html_table([["Price", "Now"], *rows])


def left_out(prices: Prices, most: int) -> list[str]:
    return [f"{most:,} of {len(prices):,} prices are shown. prices() has them all."] if len(prices) > most else []
