"""This module puts remedies into words, and holds the list that `remedies` returns.

The parametric analysis gives moves: a number, its new value, and the score that results. Each becomes an action, such
as "Raise the supply of A from 5 to 8", and an effect, which names the first figure of the score that improves.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fttpi.model.network import Network
from fttpi.model.parameter import Move, Score
from fttpi.model.words import number
from fttpi.report.layout import column, count, distinct_texts, printable
from fttpi.report.markup import headings, html_table, page
from fttpi.report.measure import Measure

_ALL_DIGITS = 15  # An action gives its numbers in full, since a rounded value might not have the effect.


@dataclass(frozen=True)
class Remedy:
    """A remedy is a change of one number, with the bottleneck that solving the changed problem gives.

    `change` holds the keyword arguments for `Problem.replace`.
    """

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
    """This is a list of remedies, with the best first, which prints in words.

    `complete` is False if time ran out before every change was tried or ruled out.
    """

    def __init__(self, remedies: Iterable[Remedy] = (), complete: bool = True) -> None:
        super().__init__(remedies)
        self.complete = complete

    def __str__(self) -> str:
        return "\n".join([*map(str, self), *self._notes()])

    def _repr_html_(self) -> str:
        if not self:
            return page(headings(self._notes()))
        measure = self[0]._measure
        ratios = measure.column([remedy.bottleneck_ratio for remedy in self])
        flows = column([remedy.bottleneck_flow for remedy in self])
        rows = [[remedy._action, remedy._effect, ratio, flow] for remedy, ratio, flow in zip(self, ratios, flows)]
        table = html_table([["Change", "Effect", measure.title, "Flow"], *rows], left=2)
        title = f"The best {count(len(self), 'change')} of one number"
        return page([*headings([title, *self._notes()]), table])

    def _notes(self) -> list[str]:
        """Return a line that explains an empty or unfinished list, or no lines if the list is neither."""
        if self.complete:
            return [] if self else ["No change of one number helps."]
        if self:
            return ["Time ran out, so there may be better changes."]
        return ["Time ran out before any change helped."]


def remedy_of(network: Network, move: Move, before: Score) -> Remedy:
    """Return a move as a remedy, with its words. `before` is the score of the unchanged problem."""
    return Remedy(
        change=move.parameter.change(network, move.value),
        bottleneck_ratio=move.score.ratio,
        bottleneck_flow=move.score.flow,
        _action=_action_text(network, move),
        _effect=_effect_text(network, before, move.score),
        _measure=Measure.of_ratios(network),
    )


def _action_text(network: Network, move: Move) -> str:
    """Return the move as an instruction, such as "Raise the supply of A from 5 to 8"."""
    parameter = move.parameter
    as_text = Measure.of_times(network).text if parameter.argument == "actual_time" else number
    old = as_text(parameter.now, _ALL_DIGITS)
    new = as_text(move.value, _ALL_DIGITS)
    verb = "Raise" if parameter.rises else "Lower"
    return f"{verb} {parameter.subject(network)} from {old} to {new}"


def _effect_text(network: Network, before: Score, after: Score) -> str:
    """Return a clause on the first thing that improves: having a plan, the total shipped, the ratio, or the flow."""
    measure = Measure.of_ratios(network)
    bottleneck = measure.phrase(after.ratio)
    if not before.has_plan:
        return f"there is a plan, at {bottleneck}"
    total_differs, ratio_differs, _ = after.compared(before, network.same_ratio)
    if total_differs:
        old, new = distinct_texts(before.total, after.total)
        return f"{new} ships in place of {old}, at {bottleneck}"
    if ratio_differs:
        old, new = measure.distinct_texts(before.ratio, after.ratio)
        return f"{measure.noun} {old} falls to {new}"
    old, new = distinct_texts(before.flow, after.flow)
    return f"the flow at {bottleneck} falls from {old} to {new}"
