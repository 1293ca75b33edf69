"""This module decides whether a problem's bottleneck is written as a ratio, a time, or a duration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fttpi.model.network import Network
from fttpi.model.words import USUAL_DIGITS, number
from fttpi.reading.options import has_standard_time
from fttpi.reading.tables.units import DURATION
from fttpi.report import layout


@dataclass(frozen=True)
class Measure:
    """A measure is the word for a route's ratio and the way to write one. With no standard time, a ratio is a time."""

    noun: str = "ratio"
    is_duration: bool = False  # The values are seconds, and are written as in "2 h 20 min".

    @classmethod
    def of_ratios(cls, network: Network) -> Measure:
        """Return how to name and write the network's ratios. With no standard time, they are written as times."""
        return cls() if has_standard_time(network) else cls.of_times(network)

    @classmethod
    def of_times(cls, network: Network) -> Measure:
        """Return how to name and write the network's times: as durations if they were given so, or as numbers."""
        return cls("time", is_duration=network.units.get("actual_time") == DURATION)

    @property
    def title(self) -> str:
        return self.noun.capitalize()

    def text(self, value: float, digits: int = USUAL_DIGITS) -> str:
        """Return the value alone, such as "1.25" or "2 h 20 min"."""
        return layout.duration(value, digits) if self.is_duration else number(value, digits)

    def phrase(self, value: float, digits: int = USUAL_DIGITS) -> str:
        """Return the value after its noun, such as "ratio 1.25" or "time 2 h 20 min"."""
        return f"{self.noun} {self.text(value, digits)}"

    def distinct_texts(self, first: float, second: float) -> tuple[str, str]:
        """Return two values as text, with one digit more than it takes to tell them apart."""
        digits = layout.digits_to_tell_apart([first, second]) + 1
        return self.text(first, digits), self.text(second, digits)

    def column(self, values: Sequence[float], digits: int = USUAL_DIGITS, *, keep_distinct: bool = False) -> list[str]:
        """Return the values as text that lines up in a table. With `keep_distinct`, no two different ones match."""
        if not self.is_duration:
            return layout.column(values, digits, keep_distinct=keep_distinct)
        return layout.duration_column(values, layout.digits_to_tell_apart(values) if keep_distinct else digits)
