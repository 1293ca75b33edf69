"""`A diag(weights) A^T`, factored along the blocks of `Program`.

Each block's rows are made orthonormal in the weighted inner product, all blocks at once. What
remains is the Schur complement on the linking rows, which takes one dense Cholesky factorisation.
A *cell* is a linking row and a block that some variable joins. Where blocks have few cells, the
complement is summed over the pairs of cells that share a block; otherwise it comes from a dense product.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import subtract_product
from fttpi.core.floating.program import Program
from fttpi.model.arrays import Floats, Indices, totals

_PANEL = 32
_WORTH_THREADS = 600  # linking rows
_PAIR_COST = 80  # multiplications of a dense product that take as long as one pair's term
_PAIRS_PER_PLACE = 4  # beyond this many for each linking row and block, the pairs take too much memory
_PLACES_PER_CELL = 12  # up to this, a product with a dense matrix is quicker than a pass over the cells
_PIECE = 8192  # pairs at a time, so that the temporaries stay in cache
_EMPTY = 1e-40  # keeps a row with no entries from dividing by zero
_RIDGE = 1e-13  # equal totals make one row redundant


class NormalEquations:
    def __init__(self, program: Program, rows: Indices, entries: Floats) -> None:
        links, split = program.links, len(rows) - program.block_rows
        self._links, self._blocks, self._depth = links, program.blocks, program.block_rows
        linking, self._local, self._block = entries[:split], entries[split:], rows[split] - links
        self._square_places = (rows[:split, None] * links + rows[:split]).ravel()
        self._square_terms = linking[:, None] * linking
        entry, variable = (linking * self._local.any(axis=0)).nonzero()
        places = self._block[variable] * links + rows[entry, variable]
        order = places.argsort()
        self._joining, self._joining_entries = variable[order], linking[entry, variable][order]
        self._cell_starts = _starts(places[order])
        self._cell_block, self._cell_row = np.divmod(places[order][self._cell_starts], links)
        self._block_starts = _starts(self._cell_block)
        dense_cost = links * links * self._blocks // (2 * _PAIR_COST)
        dense_memory = _PAIRS_PER_PLACE * links * self._blocks
        self._pairs = _pairs_in_blocks(self._cell_block, self._cell_row, links, min(dense_cost, dense_memory))
        self._matrix: Floats | None = None  # the coupling of the linking rows to the blocks' rows, if it is dense
        if self._pairs is None or links * self._blocks <= _PLACES_PER_CELL * len(self._cell_row):
            self._matrix = np.zeros((links, self._depth * self._blocks))
            slots = np.arange(self._depth)[:, None] * self._blocks
            self._matrix_places = self._cell_row * self._depth * self._blocks + self._cell_block + slots

    def factor(self, weights: Floats) -> None:
        links, blocks, depth, block = self._links, self._blocks, self._depth, self._block
        local = self._local.copy()
        self._whiten = whiten = np.eye(depth)[:, :, None].repeat(blocks, 2)
        for k in range(depth):
            weighted = weights * local[k]
            norms = totals(block, weighted * local[k], blocks) + _EMPTY
            for later in range(k + 1, depth):
                share = totals(block, weighted * local[later], blocks) / norms
                local[later] -= share.take(block) * local[k]
                whiten[later] -= share * whiten[k]
            norms **= -0.5
            whiten[k] *= norms
            local[k] = weighted * norms.take(block)
        coupling = local.take(self._joining, 1) * self._joining_entries
        if len(self._cell_starts) < len(self._joining):
            coupling = np.add.reduceat(coupling, self._cell_starts, 1)
        self._coupling = coupling
        if self._matrix is not None:
            self._matrix.ravel()[self._matrix_places] = coupling
        schur = totals(self._square_places, (self._square_terms * weights).ravel(), links * links)
        schur[:: links + 1] = schur[:: links + 1] * (1 + _RIDGE) + _EMPTY
        if self._pairs is None and self._matrix is not None:
            self._factor_schur(schur.reshape(links, links), self._matrix)
            return
        assert self._pairs is not None
        left, right, places = self._pairs
        for first in range(0, len(places), _PIECE):
            span = slice(first, first + _PIECE)
            products = np.einsum("kp,kp->p", coupling.take(left[span], 1), coupling.take(right[span], 1))
            np.subtract.at(schur, places[span], products)
        self._factor_schur(schur.reshape(links, links), np.zeros((links, 0)))

    def solve(self, rhs: Floats) -> Floats:
        links, lower = self._links, self._cholesky
        white = np.einsum("krj,rj->kj", self._whiten, rhs[links:].reshape(self._depth, -1))
        linking = rhs[:links] - self._to_links(white)
        for span, inverse in self._panels:
            linking[span] = inverse.dot(linking[span] - lower[span, : span.start] @ linking[: span.start])
        for span, inverse in reversed(self._panels):
            linking[span] = (linking[span] - linking[span.stop :] @ lower[span.stop :, span]).dot(inverse)
        left = white - self._to_blocks(linking)
        return np.concatenate((linking, np.einsum("krj,kj->rj", self._whiten, left).ravel()))

    def _to_links(self, local: Floats) -> Floats:
        if self._matrix is not None:
            return np.asarray(self._matrix.dot(local.ravel()))
        terms = np.einsum("kc,kc->c", self._coupling, local.take(self._cell_block, 1))
        return totals(self._cell_row, terms, self._links)

    def _to_blocks(self, linking: Floats) -> Floats:
        if self._matrix is not None:
            return np.asarray(linking.dot(self._matrix).reshape(self._depth, -1))
        local, terms = np.zeros((self._depth, self._blocks)), self._coupling * linking.take(self._cell_row)
        local[:, self._cell_block[self._block_starts]] = np.add.reduceat(terms, self._block_starts, 1)
        return local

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


def _starts(values: Indices) -> Indices:
    """Where each run of equal sorted values begins."""
    return np.flatnonzero(np.diff(values, prepend=-1))


def _pairs_in_blocks(block: Indices, row: Indices, links: int, most: int) -> tuple[Indices, Indices, Indices] | None:
    """Each pair of sorted cells in one block, and its place in the lower triangle. None if over `most`."""
    cells, starts = np.arange(len(block)), block.searchsorted(block)
    partners = cells - starts + 1
    if partners.sum() > most:
        return None
    left = cells.repeat(partners)
    right = np.arange(len(left)) - (partners.cumsum() - partners - starts).repeat(partners)
    return left, right, row.take(left) * links + row.take(right)
