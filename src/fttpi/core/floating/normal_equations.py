"""`A diag(weights) A^T`, factored along the blocks of `Program`.

Each block's rows are made orthonormal in the weighted inner product, all blocks at once. What
remains is the Schur complement on the linking rows, which takes one dense Cholesky factorisation.
Where blocks have few variables, the complement is summed over the pairs that share a block;
otherwise it comes from a dense product.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.dense import subtract_product
from fttpi.core.floating.program import Program, sums
from fttpi.model.arrays import Floats, Indices

_PANEL = 32
_WORTH_THREADS = 600  # linking rows
_PAIR_COST = 80  # multiplications of a dense product that take as long as one pair's term
_PIECE = 8192  # pairs at a time, so that the temporaries stay in cache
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
        most_pairs = min(links * links * blocks // (2 * _PAIR_COST), 4 * links * blocks)
        routes = (entries[0] * entries[split]).nonzero()[0]
        self._pairs = _pairs_in_blocks(routes, self._block, rows[0], links, most_pairs) if split == 1 else None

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
        terms = self._linking[:, None] * local
        coupling = sums(self._coupling_places, terms.ravel(), links * depth * blocks)
        self._coupling = coupling = coupling.reshape(links, -1)
        schur = sums(self._square_places, (self._square_terms * weights).ravel(), links * links)
        schur[:: links + 1] = schur[:: links + 1] * (1 + _RIDGE) + _EMPTY
        if self._pairs is not None:
            left, right, places = self._pairs
            for first in range(0, len(places), _PIECE):
                span = slice(first, first + _PIECE)
                products = np.einsum("kp,kp->p", terms[0].take(left[span], 1), terms[0].take(right[span], 1))
                np.subtract.at(schur, places[span], products)
            coupling = coupling[:, :0]
        self._factor_schur(schur.reshape(links, links), coupling)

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

    def _factor_schur(self, square: Floats, coupling: Floats) -> None:
        """Cholesky of `square - coupling coupling^T`, from its lower triangle, a panel of columns at a time.

        numpy has no triangular solve, so the inverse of each panel's triangle is kept for substitution.
        """
        self._cholesky = lower = square
        self._panels = []
        if self._links > _WORTH_THREADS and coupling.size:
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


def _pairs_in_blocks(
    routes: Indices, block: Indices, row: Indices, links: int, most: int
) -> tuple[Indices, Indices, Indices] | None:
    """Each pair of routes in one block, and its place in the lower triangle. None if over `most`."""
    routes = routes[(block[routes] * links + row[routes]).argsort()]
    starts = block[routes].searchsorted(block[routes])
    partners = np.arange(len(routes)) - starts + 1
    if partners.sum() > most:
        return None
    left = routes.repeat(partners)
    right = routes.take(np.arange(len(left)) - (partners.cumsum() - partners - starts).repeat(partners))
    return left, right, row.take(left) * links + row.take(right)
