"""`A diag(weights) A^T`, factored along the blocks of `ScaledProgram`.

Each block's rows are made orthonormal in the weighted inner product, all blocks at once. What
remains is the Schur complement on the linking rows. A *cell* is a linking row and a block that
some variable joins. Where blocks have few cells, the complement is summed over the pairs of cells
that share a block, and is as sparse as they make it; otherwise it comes from a dense product.

A *hub* is a block with so many cells that their pairs would fill the complement. Its coupling C borders the
matrix instead, since `[[S, C], [C^T, I]]` has the same solutions as `S - C C^T`.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.cholesky import Cholesky
from fttpi.core.floating.algebra.dense import product
from fttpi.core.floating.algebra.dissection import Part, dissect, hubs
from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, run_starts, spans, sum_by

_PAIR_COST = 160  # multiplications of a dense product that take as long as one pair's term
_PAIRS_PER_PLACE = 4  # beyond this many for each linking row and block, the pairs take too much memory
_PLACES_PER_CELL = 12  # up to this, a product with a dense matrix is quicker than a pass over the cells
_WORTH_DISSECTING = 700  # linking rows
_PIECE = 16384  # pairs at a time, so that the temporaries stay in cache
_EMPTY = 1e-40  # keeps a row with no entries from dividing by zero
_RIDGE = 1e-13  # equal totals make one row redundant


class NormalEquations:
    def __init__(self, program: ScaledProgram, rows: Indices, entries: Floats) -> None:
        links, split = program.links, len(rows) - program.block_rows
        self._links, self._blocks, self._depth = links, program.blocks, program.block_rows
        linking, self._local, self._block = entries[:split], entries[split:], rows[split] - links
        entry, variable = (linking * self._local.any(axis=0)).nonzero()
        places = self._block[variable] * links + rows[entry, variable]
        order = places.argsort()
        self._joining, self._joining_entries = variable[order], linking[entry, variable][order]
        self._cell_starts = run_starts(places[order])
        self._cell_block, self._cell_row = np.divmod(places[order][self._cell_starts], links)
        self._block_starts = run_starts(self._cell_block)
        is_hub = hubs(np.bincount(self._cell_block, minlength=self._blocks)) & (links > _WORTH_DISSECTING)
        paired, self._hub_cells = (np.flatnonzero(is_hub.take(self._cell_block) == each) for each in (False, True))
        most_pairs = min(links / _PAIR_COST, _PAIRS_PER_PLACE) * links * self._blocks
        self._pairs = _pairs_in_blocks(paired, self._cell_block.take(paired), most_pairs)
        self._matrix: Floats | None = None  # the coupling of the linking rows to the blocks' rows, if it is dense
        if self._pairs is None or links * self._blocks <= _PLACES_PER_CELL * len(self._cell_row):
            self._matrix = np.zeros((links, self._depth * self._blocks))
            slots = np.arange(self._depth)[:, None] * self._blocks
            self._matrix_places = self._cell_row * self._depth * self._blocks + self._cell_block + slots

        first, second = np.triu_indices(split)
        self._square_terms = linking[first] * linking[second] * np.where(first == second, 1 + _RIDGE, 1)[:, None]
        square = rows[first].ravel(), np.where(self._square_terms == 0, rows[first], rows[second]).ravel()
        self._lay_out(square, paired, (is_hub.cumsum() - 1).take(self._cell_block.take(self._hub_cells)))

    def _lay_out(self, square: tuple[Indices, Indices], paired: Indices, hub: Indices) -> None:
        """Where each kind of term goes in the matrix to factor."""
        links, cell_row = self._links, self._cell_row
        left, right = self._pairs or (paired[:0], paired[:0])
        parts = [Part(np.arange(links), 0)]
        if self._pairs is None:
            self._hub_cells = hub = hub[:0]
        elif links > _WORTH_DISSECTING:
            parts = dissect(cell_row.take(paired), self._cell_block.take(paired), links)
        self._order = links + self._depth * (int(hub.max(initial=-1)) + 1)
        if self._order > links:
            parts.append(Part(np.arange(links, self._order), 1))
        hub_rows = links + self._depth * hub + np.arange(self._depth)[:, None]
        kinds = [
            (np.arange(self._order), np.arange(self._order)),
            square,
            (cell_row.take(left), cell_row.take(right)),
            (hub_rows.ravel(), np.tile(cell_row.take(self._hub_cells), self._depth)),
        ]
        self._cholesky = Cholesky(parts, *map(np.concatenate, zip(*kinds)))
        places = np.split(self._cholesky.places, np.cumsum([len(row) for row, _ in kinds[:-1]]))
        self._diagonal, self._square_places, self._pair_places, self._hub_places = places

    def factor(self, weights: Floats) -> None:
        coupling = self._whitened(weights).take(self._joining, 1) * self._joining_entries
        if len(self._cell_starts) < len(self._joining):
            coupling = np.add.reduceat(coupling, self._cell_starts, 1)
        self._coupling = coupling
        schur = sum_by(self._square_places, (self._square_terms * weights).ravel(), self._cholesky.size)
        schur[self._diagonal[: self._links]] += _EMPTY
        schur[self._diagonal[self._links :]] = 1 + _RIDGE
        schur[self._hub_places] = coupling.take(self._hub_cells, 1).ravel()
        if self._matrix is not None:
            self._matrix.ravel()[self._matrix_places] = coupling
        if self._pairs is not None:
            for first in range(0, len(self._pair_places), _PIECE):
                left, right, places = (each[first : first + _PIECE] for each in (*self._pairs, self._pair_places))
                np.subtract.at(schur, places, np.einsum("kp,kp->p", coupling.take(left, 1), coupling.take(right, 1)))
        elif self._matrix is not None:
            schur -= product(self._matrix, self._matrix.T).ravel()
        self._cholesky.factor(schur)

    def solve(self, rhs: Floats) -> Floats:
        white = np.einsum("krj,rj->kj", self._whiten, rhs[self._links :].reshape(self._depth, -1))
        reduced = np.zeros(self._order)
        reduced[: self._links] = rhs[: self._links] - self._to_links(white)
        linking = self._cholesky.solve(reduced)[: self._links]
        left = white - self._to_blocks(linking)
        return np.concatenate((linking, np.einsum("krj,kj->rj", self._whiten, left).ravel()))

    def _whitened(self, weights: Floats) -> Floats:
        """Gram-Schmidt on each block's rows. Returns those rows times the weights."""
        blocks, depth, block, local = self._blocks, self._depth, self._block, self._local.copy()
        self._whiten = whiten = np.eye(depth)[:, :, None].repeat(blocks, 2)
        for k in range(depth):
            weighted = weights * local[k]
            norms = sum_by(block, weighted * local[k], blocks) + _EMPTY
            for later in range(k + 1, depth):
                share = sum_by(block, weighted * local[later], blocks) / norms
                local[later] -= share.take(block) * local[k]
                whiten[later] -= share * whiten[k]
            norms **= -0.5
            whiten[k] *= norms
            local[k] = weighted * norms.take(block)
        return local

    def _to_links(self, local: Floats) -> Floats:
        if self._matrix is not None:
            return np.asarray(self._matrix.dot(local.ravel()))
        terms = np.einsum("kc,kc->c", self._coupling, local.take(self._cell_block, 1))
        return sum_by(self._cell_row, terms, self._links)

    def _to_blocks(self, linking: Floats) -> Floats:
        if self._matrix is not None:
            return np.asarray(linking.dot(self._matrix).reshape(self._depth, -1))
        local, terms = np.zeros((self._depth, self._blocks)), self._coupling * linking.take(self._cell_row)
        local[:, self._cell_block[self._block_starts]] = np.add.reduceat(terms, self._block_starts, 1)
        return local


def _pairs_in_blocks(cells: Indices, block: Indices, most: float) -> tuple[Indices, Indices] | None:
    """Each pair of sorted cells in one block, a cell with itself too. None if there are over `most`."""
    starts = block.searchsorted(block)
    partners = np.arange(len(block)) - starts + 1
    return None if partners.sum() > most else (cells.repeat(partners), cells.take(spans(starts, partners)))
