"""What `Solution.prices` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from fttpi.model.words import STATED_DIGITS, number
from fttpi.report.layout import count, printable
from fttpi.report.markup import Markup, headings, html_table, page

_MOST_SHOWN = 80
HINT = "prices() says what each binding number costs."
_NONE = "No number that can change alone has a price."


class Price(NamedTuple):
    argument: str  # a keyword of `Problem.replace`
    key: Hashable
    value: float
    price: float
    subject: str  # in running text


class Prices(list[dict[str, Any]]):
    """Plain dicts of `argument`, `key`, `value` and `price`, the largest size of price first. They print in words."""

    def __init__(self, rows: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(rows)
        self._subjects: dict[tuple[str, Hashable], str] = {}

    @classmethod
    def of(cls, found: Iterable[Price]) -> Prices:
        prices = cls()
        for argument, key, value, price, subject in sorted(found, key=lambda each: -abs(each.price)):
            prices.append({"argument": argument, "key": key, "value": value, "price": price})
            prices._subjects[argument, key] = subject
        return prices

    def __str__(self) -> str:
        return "\n".join(map(printable, price_lines(self, _MOST_SHOWN) or [_NONE]))

    def _repr_html_(self) -> str:
        if not self:
            return page(headings([_NONE]))
        lines = [f"The price of {count(len(self), 'number')}", *left_out(self, _MOST_SHOWN)]
        return page([*headings(lines), price_table(self, _MOST_SHOWN)])

    def _sentence(self, row: dict[str, Any]) -> str:
        subject = self._subjects.get((row["argument"], row["key"]), f"{row['argument']} at {row['key']}")
        return f"Each extra unit of {subject} {'saves' if row['price'] < 0 else 'costs'} {number(abs(row['price']))}"


def price_lines(prices: Prices, most: int) -> list[str]:
    return [*map(prices._sentence, prices[:most]), *left_out(prices, most)]


def price_table(prices: Prices, most: int) -> Markup:
    rows = [[prices._sentence(row), number(row["value"], STATED_DIGITS)] for row in prices[:most]]
    return html_table([["Price", "Now"], *rows])


def left_out(prices: Prices, most: int) -> list[str]:
    return [f"{most:,} of {len(prices):,} prices are shown. prices() has them all."] if len(prices) > most else []
