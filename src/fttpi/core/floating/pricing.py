"""Steps 6 and 8: criteria over the variables that can still move, and a short list to enter from."""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.program import Program, weigh
from fttpi.model.arrays import Floats, Indices, Mask

import os

_SHORT_LIST = int(os.environ.get("POOL", 1000))
_WORTHWHILE = float(os.environ.get("GAP", 0.1))  # of the list's first score; below it, pricing everything again pays
_SLOW_PENALTY = float(os.environ.get("PREF", 1.0))
DEVEX = int(os.environ.get("DEVEX", 0))


class Live:
    """A packed copy of the columns that are neither frozen nor shut, so pricing skips the rest."""

    def __init__(self, program: Program, movable: Mask, end: int) -> None:
        self.variables: Indices = movable[:end].nonzero()[0]
        self.rows, self.entries = program.rows.take(self.variables, 1), program.entries.take(self.variables, 1)

    def keep(self, which: Mask) -> None:
        places = which.nonzero()[0]
        self.variables = self.variables.take(places)
        self.rows, self.entries = self.rows.take(places, 1), self.entries.take(places, 1)

    def weights(self, multipliers: Floats) -> Floats:
        return weigh(multipliers, self.rows, self.entries)


class ShortList:
    """The most promising improving variables, with their gains kept current from pivot to pivot.

    A gain is scored per unit of edge length, estimated as in Devex. Faster routes score higher,
    since a slow one that enters now must be pushed out again at its own level.
    """

    def __init__(self, live: Live, improving: Indices, gains: Floats, direction: Floats, by_speed: bool) -> None:
        gains = gains.take(improving)
        favour = np.exp(improving * (-_SLOW_PENALTY * by_speed / len(live.variables)))
        if len(improving) > _SHORT_LIST:
            best = np.sort(np.argpartition(gains * favour, -_SHORT_LIST)[-_SHORT_LIST:])
            improving, gains, favour = improving.take(best), gains.take(best), favour.take(best)
        self._variables, self._gains, self._favour = live.variables.take(improving), gains, favour
        self._rows = live.rows.take(improving, 1)
        self._entries = live.entries.take(improving, 1) * direction.take(self._variables)
        self._lengths = np.ones(len(gains))
        scores = gains * favour
        self._best = int(scores.argmax())
        self._enough = _WORTHWHILE * scores[self._best]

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
            rates /= rates[best]
            gains -= gains[best] * rates
            if DEVEX:
                np.maximum(self._lengths, np.abs(rates) * self._lengths[best], out=self._lengths)
        self._favour[best] = 0
        scores = gains * self._favour / self._lengths
        self._best = int(scores.argmax())
        return bool(scores[self._best] > self._enough)
