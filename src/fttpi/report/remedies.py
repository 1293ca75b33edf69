"""What `remedies` returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fttpi.model.network import Network
from fttpi.model.parameter import Move, Score
from fttpi.model.words import number
from fttpi.report.layout import apart, column, count, printable
from fttpi.report.markup import headings, html_table, page
from fttpi.report.measure import Measure

_ALL_DIGITS = 15


@dataclass(frozen=True)
class Remedy:
    """A change of one number, as keywords for `Problem.replace`, and what solving the changed problem gives."""

    change: dict[str, dict[Any, float]]
    bottleneck_ratio: float
    bottleneck_flow: float
    _action: str = field(default="", repr=False, compare=False)
    _effect: str = field(default="", repr=False, compare=False)
    _measure: Measure = field(default=Measure(), repr=False, compare=False)

    def __str__(self) -> str:
        return printable(f"{self._action}: {self._effect}")

    def _repr_html_(self) -> str:
        return page(headings([str(self)], bold=0))


class Remedies(list[Remedy]):
    """Best first. `complete` is False if time ran out before every change was tried or ruled out."""

    def __init__(self, remedies: Iterable[Remedy] = (), complete: bool = True) -> None:
        super().__init__(remedies)
        self.complete = complete

    def __str__(self) -> str:
        return "\n".join([*map(str, self), *self._notes()])

    def _repr_html_(self) -> str:
        if not self:
            return page(headings(self._notes()))
        measure = self[0]._measure
        ratios = measure.column([each.bottleneck_ratio for each in self])
        flows = column([each.bottleneck_flow for each in self])
        rows = [[each._action, each._effect, *figures] for each, *figures in zip(self, ratios, flows)]
        table = html_table([["Change", "Effect", measure.title, "Flow"], *rows], left=2)
        return page([*headings([f"The best {count(len(self), 'change')} of one number", *self._notes()]), table])

    def _notes(self) -> list[str]:
        if not self.complete:
            return [
                "Time ran out, so there may be better changes." if self else "Time ran out before any change helped."
            ]
        return [] if self else ["No change of one number helps."]


def remedy_of(network: Network, move: Move, before: Score) -> Remedy:
    parameter, after = move.parameter, move.score
    written = Measure.of_times(network).text if parameter.argument == "actual_time" else number
    old, new = written(parameter.now, _ALL_DIGITS), written(move.value, _ALL_DIGITS)
    action = f"{'Raise' if parameter.rises else 'Lower'} {parameter.subject(network)} from {old} to {new}"
    effect, measure = _effect(network, before, after), Measure.of_ratios(network)
    return Remedy(parameter.change(network, move.value), after.ratio, after.flow, action, effect, measure)


def _effect(network: Network, before: Score, after: Score) -> str:
    measure = Measure.of_ratios(network)
    reached = measure.phrase(after.ratio)
    if not before.has_plan:
        return f"there is a plan, at {reached}"
    total, ratio, _ = after.compared(before, network.same_ratio)
    if total:
        return "{1} ships in place of {0}, at {2}".format(*apart(before.total, after.total), reached)
    if ratio:
        return "{} {} falls to {}".format(measure.noun, *measure.apart(before.ratio, after.ratio))
    return "the flow at {} falls from {} to {}".format(reached, *apart(before.flow, after.flow))
