"""Steps 6 and 8: criteria over the variables that can still move, and a short list to enter from."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fttpi.core.floating.program import Program, weigh
from fttpi.model.arrays import Floats, Indices, Mask

_SAMPLE = 16  # variables for each row
_FEWEST_SAMPLES = 3  # with fewer, a sample saves too little
_SHORT_LIST = 1000
_WORTHWHILE = 0.25  # of the list's first gain; below it, pricing afresh pays


class Candidates:
    """A packed copy of the columns that are neither frozen nor shut, so pricing skips the rest."""

    def __init__(self, variables: Indices, rows: Indices, entries: Floats, sample_size: int) -> None:
        self.variables, self.rows, self.entries = variables, rows, entries
        self._sample_size, self._turn = sample_size, 0
        self._samples: dict[int, Candidates] = {}

    @classmethod
    def of(cls, program: Program, movable: Mask) -> Candidates:
        variables = movable.nonzero()[0]
        return cls(
            variables, program.rows.take(variables, 1), program.entries.take(variables, 1), _SAMPLE * program.size
        )

    def part(self, places: Indices) -> Candidates:
        return Candidates(
            self.variables.take(places), self.rows.take(places, 1), self.entries.take(places, 1), self._sample_size
        )

    def sample_then_all(self) -> Iterator[Candidates]:
        """Where there are very many, every so-manyth variable first, a different set each time."""
        stride = len(self.variables) // self._sample_size
        if stride >= _FEWEST_SAMPLES:
            self._turn = (self._turn + 1) % stride
            if self._turn not in self._samples:
                self._samples[self._turn] = self.part(np.arange(self._turn, len(self.variables), stride))
            yield self._samples[self._turn]
        yield self

    def weights(self, multipliers: Floats) -> Floats:
        return weigh(multipliers, self.rows, self.entries)


class ShortList:
    """The improving variables that gain most, with their gains kept current from pivot to pivot."""

    def __init__(self, candidates: Candidates, improving: Indices, gains: Floats, direction: Floats) -> None:
        if len(improving) > _SHORT_LIST:
            improving = improving.take(np.sort(np.argpartition(gains.take(improving), -_SHORT_LIST)[-_SHORT_LIST:]))
        self._variables, self._gains = candidates.variables.take(improving), gains.take(improving)
        self._rows = candidates.rows.take(improving, 1)
        self._entries = candidates.entries.take(improving, 1) * direction.take(self._variables)
        self._best = int(self._gains.argmax())
        self._enough = _WORTHWHILE * self.gain

    @property
    def best(self) -> int:
        return int(self._variables[self._best])

    @property
    def gain(self) -> float:
        return float(self._gains[self._best])

    def advance(self, pivot_row: Floats | None) -> bool:
        """Strike off the best, which has moved. Returns whether another is worth entering."""
        best, gains = self._best, self._gains
        if pivot_row is not None:
            rates = weigh(pivot_row, self._rows, self._entries)
            rates *= gains[best] / rates[best]
            gains -= rates
        gains[best] = -np.inf
        self._best = int(gains.argmax())
        return bool(gains[self._best] > self._enough)
