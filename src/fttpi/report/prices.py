"""This module puts prices into words, and holds the list that `Solution.prices` returns.

A price is a pair of slopes of the least cost: one just above a number's value, and one just below. The two get one
clause if they agree, and a clause each if the cost has a kink there.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

from fttpi.model.price import Price
from fttpi.model.words import STATED_DIGITS, number
from fttpi.report.layout import count, printable
from fttpi.report.markup import Markup, headings, html_table, page

PRICES_HINT = "prices() says what each binding number costs."
_NO_PRICES = "No number that can change alone has a price."
_KEYS = ("argument", "key", "value", "price", "price_below")  # the fields of a `Price` that the user's dicts have
_MOST_SHOWN = 80  # when the list itself is printed or viewed


class Prices(list[dict[str, Any]]):
    """This is a list of plain dicts of `argument`, `key`, `value`, `price` and `price_below`, which prints in words."""

    def __init__(self, rows: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(rows)
        # This maps a row's argument and key to the `subject` and `may_jump` of its price. They are kept apart from the
        # rows, so that the rows stay plain and the user may sort or drop them.
        self._words: dict[tuple[str, Hashable], tuple[str, bool]] = {}

    @classmethod
    def of(cls, prices: Iterable[Price]) -> Prices:
        """Return a new list of these prices, by falling absolute value of `price`, and then of `price_below`."""
        rows = cls()
        for price in sorted(prices, key=lambda price: (-abs(price.price), -abs(price.price_below))):
            rows.append({name: getattr(price, name) for name in _KEYS})
            rows._words[price.argument, price.key] = price.subject, price.may_jump
        return rows

    def __str__(self) -> str:
        lines = price_lines(self, _MOST_SHOWN) or [_NO_PRICES]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        if not self:
            return page(headings([_NO_PRICES]))
        lines = [f"The price of {count(len(self), 'number')}", *prices_left_out(self, _MOST_SHOWN)]
        return page([*headings(lines), price_table(self, _MOST_SHOWN)])

    def _sentence(self, row: dict[str, Any]) -> str:
        """Return a sentence on what a rise of the row's number does to the cost, and a fall too where that differs."""
        plain_subject = f"{row['argument']} at {row['key']}"  # for a row that the user added
        subject, may_jump = self._words.get((row["argument"], row["key"]), (plain_subject, False))
        no_plan = "leaves no plan or makes the cost jump" if may_jump else "leaves no plan"
        # Both are slopes of the cost against the number. An infinite one means that the move leaves no plan.
        rise, fall = row["price"], row["price_below"]
        if rise == math.inf:
            rise_clause = f"Any rise in {subject} {no_plan}"
        else:
            rise_clause = f"Each extra unit of {subject} {_cost_change_words(rise)}"
        is_zero_and_cannot_fall = fall == -math.inf and row["value"] == 0
        if fall == rise or is_zero_and_cannot_fall:  # A clause on the fall would say nothing new.
            return rise_clause
        if fall == -math.inf:
            return f"{rise_clause}; any fall {no_plan}"
        return f"{rise_clause}; each unit less {_cost_change_words(-fall)}"


def _cost_change_words(extra_cost: float) -> str:
    """Return the words for a change in the cost, such as "costs 5" or "saves 3"."""
    if not extra_cost:
        return "makes no difference"
    verb = "saves" if extra_cost < 0 else "costs"
    return f"{verb} {number(abs(extra_cost))}"


def sort_by_largest_rate(prices: Prices) -> Prices:
    """Sort the list in place with the largest finite rate first, and return it.

    A summary shows only the first few prices. It should lead with figures, and not with the moves that leave no plan.
    """

    def largest_finite_rate(row: dict[str, Any]) -> float:
        rates = row["price"], row["price_below"]
        return max((abs(rate) for rate in rates if math.isfinite(rate)), default=0.0)

    prices.sort(key=largest_finite_rate, reverse=True)
    return prices


def price_lines(prices: Prices, most: int) -> list[str]:
    """Return a sentence for each of the first `most` prices, and a last line if any are left out."""
    sentences = [prices._sentence(row) for row in prices[:most]]
    return sentences + prices_left_out(prices, most)


def price_table(prices: Prices, most: int) -> Markup:
    """Return an HTML table of the first `most` prices, each as a sentence beside its number's present value."""
    rows = [[prices._sentence(row), number(row["value"], STATED_DIGITS)] for row in prices[:most]]
    return html_table([["Price", "Now"], *rows])


def prices_left_out(prices: Prices, most: int) -> list[str]:
    """Return a line which says that only `most` of the prices are shown, or no lines if that is all of them."""
    if len(prices) <= most:
        return []
    return [f"{most:,} of {len(prices):,} prices are shown. prices() has them all."]
