"""What a problem's bottleneck is measured in: a ratio, a time, or a duration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fttpi.model.network import Network
from fttpi.model.words import number
from fttpi.reading.options import has_standard_time
from fttpi.reading.tables.units import DURATION
from fttpi.report import layout


@dataclass(frozen=True)
class Measure:
    """The word for a route's ratio, and how it is written. Without a standard time, a ratio is simply a time."""

    noun: str = "ratio"
    is_duration: bool = False

    @classmethod
    def of_ratios(cls, network: Network) -> Measure:
        return cls() if has_standard_time(network) else cls.of_times(network)

    @classmethod
    def of_times(cls, network: Network) -> Measure:
        return cls("time", network.units.get("actual_time") == DURATION)

    @property
    def title(self) -> str:
        return self.noun.capitalize()

    def text(self, value: float, digits: int = 6) -> str:
        return layout.duration(value, digits) if self.is_duration else number(value, digits)

    def phrase(self, value: float, digits: int = 6) -> str:
        """Such as "ratio 1.25" or "time 2 h 20 min"."""
        return f"{self.noun} {self.text(value, digits)}"

    def apart(self, first: float, second: float) -> tuple[str, str]:
        """Two values, with enough digits to tell them apart."""
        digits = layout.digits_to_tell([first, second]) + 1
        return self.text(first, digits), self.text(second, digits)

    def column(self, values: Sequence[float], digits: int = 6, apart: bool = False) -> list[str]:
        if not self.is_duration:
            return layout.column(values, digits, apart)
        return layout.duration_column(values, layout.digits_to_tell(values) if apart else digits)
