"""This module factors `A diag(weights) A^T` along the blocks of `ScaledProgram`.

Each block's rows are made orthonormal in the weighted inner product, all blocks at once. What remains is the Schur
complement `S - C C^T` on the linking rows. S comes from the linking rows alone, and the *coupling* C holds their
weighted inner products with the blocks' orthonormal rows.

A *cell* is a linking row and a block that some variable joins, so C is zero outside the cells. Where blocks have few
cells, `C C^T` is summed over the *pairs* of cells that share a block, and is as sparse as they make it. Otherwise it
comes from a dense product.

A *hub* is a block with so many cells that their pairs would fill the complement. Its coupling borders the
matrix instead, since `[[S, C], [C^T, I]]` has the same solutions as `S - C C^T`.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.cholesky import Cholesky
from fttpi.core.floating.algebra.dense import product
from fttpi.core.floating.algebra.dissection import Part, dissect, find_hubs
from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices, run_starts, spans, sum_by

# One pair's term takes as long as so many multiplications of a dense product.
_PAIR_COST = 160

# More pairs than this, for each combination of a linking row and a block, take too much memory.
_MOST_PAIRS_PER_PLACE = 4

# Up to so many such combinations for each cell, a product with a dense C is quicker than a pass over the cells.
_MOST_PLACES_PER_CELL = 12

# With more linking rows than this, the factor is kept sparse by nested dissection.
_WORTH_DISSECTING = 700

# So many pairs are summed at a time, so that the temporaries stay in cache.
_PAIRS_AT_ONCE = 16384

# This keeps a row with no entries from dividing by zero.
_EMPTY_ROW_GUARD = 1e-40

# The diagonal is raised by this share of itself, since equal totals make one row redundant.
_RIDGE = 1e-13


class NormalEquations:
    """These are the normal equations of some columns. The pattern is analysed once, and factored for many weights."""

    def __init__(self, program: ScaledProgram, rows: Indices, entries: Floats) -> None:
        """Analyse the pattern of `A diag(weights) A^T`, for the columns A given in layers by `rows` and `entries`.

        Eliminating the blocks leaves `S - C C^T` on the linking rows, where S comes from those rows alone and C couples
        them to the blocks. C is zero outside the *cells*: a linking row and a block that some variable joins. `C C^T`
        is summed over the *pairs* of cells that share a block, or by a dense product if those are too many. A *hub* is
        a block with so many cells that its part of C borders the matrix instead.
        """
        links = self._links = program.links
        self._blocks = program.blocks
        self._block_rows = program.block_rows
        link_layers = len(rows) - program.block_rows
        link_entries = entries[:link_layers]
        self._block_entries = entries[link_layers:]
        self._block_of_variable = rows[link_layers] - links

        # Sort the linking entries into cells. Only a variable that also has an entry in its block joins anything.
        layer, variable = (link_entries * self._block_entries.any(axis=0)).nonzero()
        cell_keys = self._block_of_variable[variable] * links + rows[layer, variable]
        order = cell_keys.argsort()
        cell_keys = cell_keys[order]
        self._joining_variables = variable[order]
        self._joining_entries = link_entries[layer, variable][order]
        self._cell_starts = run_starts(cell_keys)
        self._cell_block, self._cell_row = np.divmod(cell_keys[self._cell_starts], links)
        self._block_starts = run_starts(self._cell_block)

        # Choose between pairs and a dense product.
        is_hub = find_hubs(np.bincount(self._cell_block, minlength=self._blocks)) & (links > _WORTH_DISSECTING)
        is_in_hub = is_hub.take(self._cell_block)
        paired_cells = np.flatnonzero(~is_in_hub)
        most_pairs = min(links / _PAIR_COST, _MOST_PAIRS_PER_PLACE) * links * self._blocks
        self._pairs = _pairs_in_blocks(paired_cells, self._cell_block.take(paired_cells), most_pairs)
        # A dense product covers the hubs too, so they then need no border.
        self._hub_cells = paired_cells[:0] if self._pairs is None else np.flatnonzero(is_in_hub)
        self._dense_coupling: Floats | None = None
        if self._pairs is None or links * self._blocks <= _MOST_PLACES_PER_CELL * len(self._cell_row):
            width = self._block_rows * self._blocks
            self._dense_coupling = np.zeros((links, width))
            slot_offsets = np.arange(self._block_rows)[:, None] * self._blocks
            self._dense_places = self._cell_row * width + self._cell_block + slot_offsets

        # S has a term for each two linking entries of one variable. A term that is zero goes on the diagonal.
        first, second = np.triu_indices(link_layers)
        ridge = np.where(first == second, 1 + _RIDGE, 1)[:, None]
        self._link_terms = link_entries[first] * link_entries[second] * ridge
        term_rows = rows[first].ravel()
        term_columns = np.where(self._link_terms == 0, rows[first], rows[second]).ravel()
        hub_number = (is_hub.cumsum() - 1).take(self._cell_block.take(self._hub_cells))
        self._lay_out(term_rows, term_columns, paired_cells, hub_number)

    def _lay_out(self, term_rows: Indices, term_columns: Indices, paired_cells: Indices, hub_number: Indices) -> None:
        """Order the matrix for factoring, and find where each kind of term goes among its stored entries.

        The matrix is `S - C C^T` on the linking rows, and the terms of S lie at `term_rows` and `term_columns`. A cell
        is a linking row and a block that C couples. The `paired_cells` give a term for each two of them in one block.
        The other cells are in *hubs*, blocks that get rows of their own on a border; `hub_number` has the hub of each.
        """
        links, cell_row = self._links, self._cell_row
        if self._pairs is not None and links > _WORTH_DISSECTING:
            parts = dissect(cell_row.take(paired_cells), self._cell_block.take(paired_cells), links)
        else:
            parts = [Part(np.arange(links), children=0)]
        hub_count = int(hub_number.max(initial=-1)) + 1
        self._order = links + self._block_rows * hub_count
        if hub_count:
            parts.append(Part(np.arange(links, self._order), children=1))

        diagonal = np.arange(self._order)
        left, right = self._pairs or (paired_cells[:0], paired_cells[:0])
        border_rows = (links + self._block_rows * hub_number + np.arange(self._block_rows)[:, None]).ravel()
        border_columns = np.tile(cell_row.take(self._hub_cells), self._block_rows)
        rows = [diagonal, term_rows, cell_row.take(left), border_rows]
        columns = [diagonal, term_columns, cell_row.take(right), border_columns]
        self._cholesky = Cholesky(parts, np.concatenate(rows), np.concatenate(columns))
        places = np.split(self._cholesky.places, np.cumsum([len(kind) for kind in rows[:-1]]))
        self._diagonal_places, self._link_places, self._pair_places, self._hub_places = places

    def factor(self, weights: Floats) -> None:
        """Build and factor the Schur complement for a positive weight on each column.

        That is `S - C C^T`, where S is the linking rows' own part of `A diag(weights) A^T`. C couples the linking rows
        to the blocks' orthonormal rows. It is stored densely, or by *cell*: a linking row and a block that some
        variable joins. The cells of the largest blocks, the hubs, go on a border of the matrix, beside a unit diagonal.
        """
        coupling = self._orthonormalise(weights).take(self._joining_variables, 1) * self._joining_entries
        if len(self._cell_starts) < len(self._joining_variables):  # Some cell is joined by several variables.
            coupling = np.add.reduceat(coupling, self._cell_starts, 1)
        self._coupling = coupling  # a column for each cell
        schur = sum_by(self._link_places, (self._link_terms * weights).ravel(), self._cholesky.size)
        schur[self._diagonal_places[: self._links]] += _EMPTY_ROW_GUARD
        schur[self._diagonal_places[self._links :]] = 1 + _RIDGE
        schur[self._hub_places] = coupling.take(self._hub_cells, 1).ravel()
        if self._dense_coupling is not None:
            self._dense_coupling.ravel()[self._dense_places] = coupling
        if self._pairs is not None:
            left, right = self._pairs
            for first in range(0, len(self._pair_places), _PAIRS_AT_ONCE):
                piece = slice(first, first + _PAIRS_AT_ONCE)
                terms = np.einsum("kp,kp->p", coupling.take(left[piece], 1), coupling.take(right[piece], 1))
                np.subtract.at(schur, self._pair_places[piece], terms)
        elif self._dense_coupling is not None:
            schur -= product(self._dense_coupling, self._dense_coupling.T).ravel()
        self._cholesky.factor(schur)

    def solve(self, rhs: Floats) -> Floats:
        """Return the y with `A diag(weights) A^T y = rhs`, for the weights that were last factored.

        The blocks' rows are transformed to orthonormal ones and eliminated. The Schur complement then gives y on the
        linking rows, and y on the blocks follows.
        """
        block_rhs = np.einsum("krj,rj->kj", self._transform, rhs[self._links :].reshape(self._block_rows, -1))
        schur_rhs = np.zeros(self._order)
        schur_rhs[: self._links] = rhs[: self._links] - self._couple_to_links(block_rhs)
        on_links = self._cholesky.solve(schur_rhs)[: self._links]
        on_blocks = np.einsum("krj,kj->rj", self._transform, block_rhs - self._couple_to_blocks(on_links))
        return np.concatenate((on_links, on_blocks.ravel()))

    def _orthonormalise(self, weights: Floats) -> Floats:
        """Run Gram-Schmidt on each block's rows, and return the orthonormal rows times the `weights`.

        `_transform[:, :, j]` is left holding the matrix that turns the rows of block j into its orthonormal ones.
        """
        blocks, block_rows = self._blocks, self._block_rows
        block = self._block_of_variable
        entries = self._block_entries.copy()
        self._transform = transform = np.eye(block_rows)[:, :, None].repeat(blocks, 2)
        for slot in range(block_rows):
            weighted = weights * entries[slot]
            squared_norm = sum_by(block, weighted * entries[slot], blocks) + _EMPTY_ROW_GUARD
            for later in range(slot + 1, block_rows):
                projection = sum_by(block, weighted * entries[later], blocks) / squared_norm
                entries[later] -= projection.take(block) * entries[slot]
                transform[later] -= projection * transform[slot]
            inverse_norm = squared_norm**-0.5
            transform[slot] *= inverse_norm
            entries[slot] = weighted * inverse_norm.take(block)
        return entries

    def _couple_to_links(self, on_blocks: Floats) -> Floats:
        """Return C times a vector on the blocks' rows, which is given with a column for each block.

        C couples the linking rows to the blocks' orthonormal rows. It is stored densely, or by *cell*: a linking row
        and a block that some variable joins.
        """
        if self._dense_coupling is not None:
            return np.asarray(self._dense_coupling.dot(on_blocks.ravel()))
        terms = np.einsum("kc,kc->c", self._coupling, on_blocks.take(self._cell_block, 1))
        return sum_by(self._cell_row, terms, self._links)

    def _couple_to_blocks(self, on_links: Floats) -> Floats:
        """Return `C^T` times a vector on the linking rows. The result has a column for each block.

        C couples the linking rows to the blocks' orthonormal rows. It is stored densely, or by *cell*: a linking row
        and a block that some variable joins.
        """
        if self._dense_coupling is not None:
            return np.asarray(on_links.dot(self._dense_coupling).reshape(self._block_rows, -1))
        terms = self._coupling * on_links.take(self._cell_row)
        on_blocks = np.zeros((self._block_rows, self._blocks))
        on_blocks[:, self._cell_block[self._block_starts]] = np.add.reduceat(terms, self._block_starts, 1)
        return on_blocks


def _pairs_in_blocks(cells: Indices, block: Indices, most: float) -> tuple[Indices, Indices] | None:
    """Return the two cells of each pair that shares a block, or None if there are more than `most` pairs.

    A cell is a linking row and a block that some variable joins. `block` is the block of each of the `cells`, and is
    sorted. A cell is paired with itself too.
    """
    first_in_block = block.searchsorted(block)
    partner_count = np.arange(len(block)) - first_in_block + 1
    if partner_count.sum() > most:
        return None
    return cells.repeat(partner_count), cells.take(spans(first_in_block, partner_count))
