"""`A diag(weights) A^T`, factored along the blocks of `Program`.

Each block's rows are made orthonormal in the weighted inner product, all blocks at once. What
remains is the Schur complement on the linking rows, which takes one dense Cholesky factorisation.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.dense import subtract_product
from fttpi.core.floating.program import Program, sums
from fttpi.model.arrays import Floats, Indices

_PANEL = 32
_WORTH_THREADS = 600  # linking rows
_EMPTY = 1e-40  # keeps a row with no entries from dividing by zero
_RIDGE = 1e-13  # equal totals make one row redundant


class NormalEquations:
    def __init__(self, program: Program, rows: Indices, entries: Floats) -> None:
        self._links, self._blocks, self._depth = links, blocks, depth = (
            program.links,
            program.blocks,
            program.block_rows,
        )
        split = len(rows) - depth
        self._linking, self._local, self._block = entries[:split], entries[split:], rows[split] - links
        self._coupling_places = (rows[:split, None] * (depth * blocks) + (rows[split:] - links)).ravel()
        self._square_places = (rows[:split, None] * links + rows[:split]).ravel()
        self._square_terms = self._linking[:, None] * self._linking

    def factor(self, weights: Floats) -> None:
        links, blocks, depth, block = self._links, self._blocks, self._depth, self._block
        local = self._local.copy()
        self._whiten = whiten = np.eye(depth)[:, :, None].repeat(blocks, 2)
        for k in range(depth):
            weighted = weights * local[k]
            norms = sums(block, weighted * local[k], blocks) + _EMPTY
            for later in range(k + 1, depth):
                share = sums(block, weighted * local[later], blocks) / norms
                local[later] -= share.take(block) * local[k]
                whiten[later] -= share * whiten[k]
            norms **= -0.5
            whiten[k] *= norms
            local[k] = weighted * norms.take(block)
        coupling = sums(self._coupling_places, (self._linking[:, None] * local).ravel(), links * depth * blocks)
        self._coupling = coupling = coupling.reshape(links, -1)
        schur = sums(self._square_places, (self._square_terms * weights).ravel(), links * links)
        schur[:: links + 1] = schur[:: links + 1] * (1 + _RIDGE) + _EMPTY
        self._factor_schur(schur.reshape(links, links))

    def solve(self, rhs: Floats) -> Floats:
        links, lower = self._links, self._cholesky
        white = np.einsum("krj,rj->kj", self._whiten, rhs[links:].reshape(self._depth, -1)).ravel()
        linking = rhs[:links] - self._coupling.dot(white)
        for span, inverse in self._panels:
            linking[span] = inverse.dot(linking[span] - lower[span, : span.start] @ linking[: span.start])
        for span, inverse in reversed(self._panels):
            linking[span] = (linking[span] - linking[span.stop :] @ lower[span.stop :, span]).dot(inverse)
        left = (white - linking.dot(self._coupling)).reshape(self._depth, -1)
        return np.concatenate((linking, np.einsum("krj,kj->rj", self._whiten, left).ravel()))

    def _factor_schur(self, square: Floats) -> None:
        """Cholesky of `square - coupling coupling^T`, a panel of columns at a time.

        numpy has no triangular solve, so the inverse of each panel's triangle is kept for substitution.
        """
        coupling, lower = self._coupling, square
        self._cholesky, self._panels = lower, []
        if self._links > _WORTH_THREADS:
            square -= coupling @ coupling.T
        for first in range(0, self._links, _PANEL):
            span = slice(first, first + _PANEL)
            panel = square[first:, span].copy()
            subtract_product(panel, lower[first:, :first], lower[span, :first].T.copy())
            if self._links <= _WORTH_THREADS:
                subtract_product(panel, coupling[first:], coupling[span].T.copy())
            inverse = np.linalg.inv(np.linalg.cholesky(panel[:_PANEL]))
            lower[first:, span] = panel @ inverse.T
            self._panels.append((span, inverse))
