"""A block basis factors the basis matrix B along the blocks of `ScaledProgram`.

Each block has as many *key* variables as it has rows, and their square matrix D is inverted by
itself. Eliminating the keys leaves a *working matrix* W of the other basic variables, the *non-keys*, over the
linking rows alone. Its order is the number of sources, however many destinations and
impurities there are, or the reverse where that is smaller.

Positions in the basis are numbered like rows: the non-keys first, then the key in *slot* `k` of block `j` at
`links + k * blocks + j`. With b rows to a block:

    block_inverse[j]      D^-1, b x b
    key_effect[:, :, j]   -(the keys' linking entries) D^-1, in the rows key_rows[:, j]
    key_shift[:, p]       -D^-1 (the block entries of non-key p): how its block's keys follow it
    key_places[:, p]      the positions of those keys, less `links`
    W^-1                  working_inverse.T - pending_columns.T @ pending_rows

A pivot appends one vector to each of `pending_columns` and `pending_rows`. Every `_BATCH` pivots they are
multiplied out, which costs far less than a rank-one update each time.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, subtract_product
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

# The updates of so many pivots are applied to the working inverse in one matrix product.
_BATCH = 40

# Keys are chosen by their pivots, weighted from 1 for the first route wanted down to this for the last.
_LAST_ROUTE_WEIGHT = 0.01

_NO_ROUTE = -1


class BlockBasis:
    """A block basis is a `FloatBasis` that holds each block's inverse, and a dense inverse over the linking rows."""

    def __init__(self, program: ScaledProgram, wanted: Indices, least_pivot: float = SMALL_PIVOT) -> None:
        """Build a basis from as many of `wanted` as are independent, earlier ones first, and logicals for the rest.

        A variable counts as dependent if its pivot would not be above `least_pivot`. The keys of the blocks are chosen
        first, and the routes that are left over compete for the linking rows.
        """
        self._rows, self._entries = program.rows, program.entries
        self._links = program.links
        self._blocks = program.blocks
        self._block_rows = program.block_rows
        self._link_layers = len(program.rows) - program.block_rows  # A variable's linking entries end here.
        self._non_keys_in_block: Indices = np.zeros(
            0, np.intp
        )  # the non-keys in the block of the last key asked of `row`
        self.variables: Indices = np.arange(program.row_count)
        keeps_logical = np.zeros(program.row_count, bool)
        keeps_logical[wanted[wanted < program.row_count]] = True
        non_keys = self._choose_keys(wanted[wanted >= program.row_count], keeps_logical, least_pivot)
        self._factor_keys()
        vacant = (~keeps_logical[: self._links]).nonzero()[0]
        rows, columns = independent_part(self._working_matrix(non_keys).T[vacant], least_pivot)
        self.variables[vacant[rows]] = non_keys[columns]
        self.rebuild()

    def rebuild(self) -> None:
        """Invert the blocks and the working matrix afresh from the program's own entries.

        The working matrix has the basic variables that are not keys, over the linking rows, once the keys are
        eliminated.
        """
        non_keys = self.variables[: self._links]
        self._factor_keys()
        self._key_places = np.ascontiguousarray(self._rows[self._link_layers :, non_keys] - self._links)
        self._block_of_non_key = self._key_places[0]  # This is a view, so it follows `_key_places`.
        self._key_shift = self._key_shifts_of(non_keys)
        self._working_inverse: Floats = np.linalg.inv(self._working_matrix(non_keys)).astype(float, copy=False)
        self._buffer = np.zeros((2, _BATCH, self._links))
        self._resize_pending(pivots=0)

    def solve(self, rhs: Floats) -> Floats:
        """Return `B^-1 rhs`: eliminate the keys, solve for the non-keys, and then work out the keys.

        The non-keys are the basic variables that are not keys, and come first by position. Their inverse is
        `_working_inverse`, less the pending updates of the latest pivots.
        """
        links = self._links
        block_rhs = rhs[links:].reshape(self._block_rows, self._blocks)
        effect = np.einsum("mrj,rj->mj", self._key_effect, block_rhs)
        working_rhs = rhs[:links] + sum_by(self._key_rows.ravel(), effect.ravel(), links)
        pending = self._pending_rows.dot(working_rhs).dot(self._pending_columns)
        non_keys = working_rhs.dot(self._working_inverse) - pending
        keys_alone = np.einsum("jkr,rj->kj", self._block_inverse, block_rhs).ravel()  # with the non-keys at zero
        keys = self._key_moves_for(non_keys) + keys_alone
        return np.concatenate((non_keys, keys))

    def solve_transposed(self, costs: Floats) -> Floats:
        """Return `costs B^-1`: solve for the duals of the linking rows, and then work out those of the blocks."""
        key_costs = costs[self._links :]
        # A variable that is not a key is charged for the keys of its block too, since they move when it does.
        cost_through_keys = np.einsum("kp,kp->p", self._key_shift, key_costs.take(self._key_places))
        working_costs = costs[: self._links] + cost_through_keys
        pending = self._pending_columns.dot(working_costs).dot(self._pending_rows)
        on_links = self._working_inverse.dot(working_costs) - pending
        on_blocks = np.einsum("mrj,mj->rj", self._key_effect, on_links.take(self._key_rows))
        on_blocks += np.einsum("jkr,kj->rj", self._block_inverse, key_costs.reshape(self._block_rows, self._blocks))
        return np.concatenate((on_links, on_blocks.ravel()))

    def column(self, variable: int) -> Floats:
        """Return `B^-1` times a variable's column. This is `solve` for a right side that touches only one block."""
        non_keys = self._working_column(variable)
        keys = self._key_moves_for(non_keys)
        block = self._rows[self._link_layers, variable] - self._links
        block_entries = self._entries[self._link_layers :, variable]
        keys[block :: self._blocks] += self._block_inverse[block].dot(block_entries)  # The slice is that block's keys.
        return np.concatenate((non_keys, keys))

    def row(self, position: int) -> Floats:
        """Return one row of `B^-1`. This is `solve_transposed` for a unit vector."""
        on_links = self._linking_row(position)
        on_blocks = np.einsum("mrj,mj->rj", self._key_effect, on_links.take(self._key_rows))
        if position >= self._links:  # A key's row also has its row of its own block's inverse.
            slot, block = divmod(position - self._links, self._blocks)
            on_blocks[:, block] += self._block_inverse[block, slot]
        return np.concatenate((on_links, on_blocks.ravel()))

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        """Bring in `variable` for the one at `position`, and return the position that it takes.

        `column` is `B^-1` times the variable's column, and `row` is the position's row of `B^-1`. They are stored as
        one pending update of the inverse, and a full batch of updates is applied in one product. If a key leaves,
        another basic variable of its block may become the key. `variable` then takes that one's position.
        """
        links = self._links
        count = len(self._pending_rows)
        self._resize_pending(count + 1)
        new_row = np.divide(row[:links], column.item(position), out=self._pending_rows[count])
        self._pending_columns[count] = column[:links]
        new_position = position if position < links else self._replace_key(position, variable)
        if new_position < links:  # The variable is not a key. Its row of the inverse is written out, not left pending.
            self.variables[new_position] = variable
            self._working_inverse[:, new_position] = new_row
            self._pending_columns[:, new_position] = 0
            self._key_places[:, new_position] = self._rows[self._link_layers :, variable] - links
            block_inverse = self._block_inverse[self._block_of_non_key[new_position]]
            self._key_shift[:, new_position] = -block_inverse.dot(self._entries[self._link_layers :, variable])
        if count + 1 == _BATCH:
            subtract_product(self._working_inverse, self._pending_rows.T, self._pending_columns)
            self._resize_pending(pivots=0)
        return new_position

    def _resize_pending(self, pivots: int) -> None:
        """Size the arrays of pending updates for so many `pivots`. They are views of one buffer, so nothing is copied.

        An update is pending until a whole batch of them is applied to the stored inverse.
        """
        self._pending_rows = self._buffer[0, :pivots]
        self._pending_columns = self._buffer[1, :pivots]

    def _factor_keys(self) -> None:
        """Invert each block's matrix of keys, and work out the keys' effect on the linking rows.

        With D for a block's rows of its keys' columns, the effect is `-(the keys' linking entries) D^-1`. It turns a
        right side in the block's rows into one in the linking rows. The blocks are the first axis of `_block_inverse`,
        and the last axis of the other arrays.
        """
        blocks, block_rows = self._blocks, self._block_rows
        link_layers = self._link_layers
        keys = self.variables[self._links :].reshape(block_rows, blocks)
        self._block_inverse = np.linalg.inv(self._entries[link_layers:, keys].transpose(2, 0, 1))
        self._key_rows = self._rows[:link_layers, keys].reshape(link_layers * block_rows, blocks)
        self._key_entries = self._entries[:link_layers, keys]
        effect = self._key_entries[:, :, None, :] * self._block_inverse.transpose(1, 2, 0)
        self._key_effect = -np.ascontiguousarray(effect.reshape(link_layers * block_rows, block_rows, blocks))

    def _key_shifts_of(self, variables: Indices) -> Floats:
        """Return a column for each variable, with how far the keys of its block move for one unit of it.

        That is `-D^-1 a`, where D is the block's matrix of keys, and a has the variable's entries in the block.
        """
        inverses = self._block_inverse[self._rows[self._link_layers, variables] - self._links]
        shifts: Floats = -np.einsum("pkr,rp->kp", inverses, self._entries[self._link_layers :, variables], order="C")
        return shifts

    def _working_matrix(self, variables: Indices) -> Floats:
        """Return a row for each variable, with its column in the linking rows once the keys are eliminated.

        That is the variable's own linking entries, plus those of its block's keys times how far each key moves with it.
        """
        links, link_layers = self._links, self._link_layers
        count = len(variables)
        block = self._rows[link_layers, variables] - links
        rows = np.vstack([self._rows[:link_layers, variables], self._key_rows[:, block]])
        through_keys = self._key_entries[:, :, block] * self._key_shifts_of(variables)
        through_keys = through_keys.reshape(link_layers * self._block_rows, count)
        entries = np.vstack([self._entries[:link_layers, variables], through_keys])
        places = rows + links * np.arange(count)  # in the flattened result
        return sum_by(places.ravel(), entries.ravel(), count * links).reshape(count, links)

    def _working_column(self, variable: int) -> Floats:
        """Return the part of `B^-1` times a variable's column that belongs to the basic variables that are not keys.

        Once the keys are eliminated, the column touches only its own linking rows and those of its block's keys. So
        only those parts of the inverse, and of its pending updates, are read.
        """
        link_layers = self._link_layers
        rows, entries = self._rows[:, variable], self._entries[:, variable]
        block = rows[link_layers] - self._links
        touched_rows = np.concatenate((rows[:link_layers], self._key_rows[:, block]))
        weights = np.concatenate((entries[:link_layers], self._key_effect[:, :, block].dot(entries[link_layers:])))
        column: Floats = weights.dot(self._working_inverse.take(touched_rows, 0))
        column -= self._pending_rows.take(touched_rows, 1).dot(weights).dot(self._pending_columns)
        return column

    def _key_moves_for(self, non_keys: Floats) -> Floats:
        """Return how far each key must move to keep its block's rows met.

        `non_keys` has the move of each of the other basic variables.
        """
        return sum_by(self._key_places.ravel(), (self._key_shift * non_keys).ravel(), self._block_rows * self._blocks)

    def _linking_row(self, position: int) -> Floats:
        """Return the linking rows' part of a row of `B^-1`.

        For a variable that is not a key, it is read from the stored inverse, less the pending updates. A key's row
        combines the rows of the other basic variables in its block, which are remembered for `_replace_key`.
        """
        if position < self._links:
            applied = self._working_inverse[:, position]
            pending = self._pending_columns[:, position]
        else:
            slot, block = divmod(position - self._links, self._blocks)
            self._non_keys_in_block = non_keys_in_block = (self._block_of_non_key == block).nonzero()[0]
            shift = self._key_shift[slot].take(non_keys_in_block)
            applied = self._working_inverse.take(non_keys_in_block, 1).dot(shift)
            pending = self._pending_columns.take(non_keys_in_block, 1).dot(shift)
        row: Floats = applied - pending.dot(self._pending_rows)
        return row

    def _replace_key(self, position: int, variable: int) -> int:
        """Fill the `position` of a leaving key, and return the position that the entering `variable` is to take.

        The new key has the largest pivot among the block's basic variables that are not keys and, if it is in that
        block, `variable`. `row(position)` must just have listed the former. Below, D is the block's matrix of keys, and
        `slot` is the leaving key's index in it.
        """
        link_layers = self._link_layers
        non_keys_in_block = self._non_keys_in_block
        slot, block = divmod(position - self._links, self._blocks)
        inverse = self._block_inverse[block]

        # Choose the key. `key_column` is `D^-1` times its entries in the block.
        new_position = position
        key = variable
        if len(non_keys_in_block):
            new_position = int(non_keys_in_block[np.abs(self._key_shift[slot].take(non_keys_in_block)).argmax()])
            key = self.variables[new_position]
            key_column = -self._key_shift[:, new_position]
        if self._rows[link_layers, variable] - self._links == block:
            entering_column = inverse.dot(self._entries[link_layers:, variable])
            if not len(non_keys_in_block) or abs(entering_column[slot]) >= abs(key_column[slot]):
                new_position = position
                key = variable
                key_column = entering_column

        # Pivot the block's inverse, and then renew all that is derived from it.
        self.variables[position] = key
        new_row = inverse[slot] / key_column[slot]
        inverse -= key_column[:, None] * new_row
        inverse[slot] = new_row
        self._key_rows[slot :: self._block_rows, block] = self._rows[:link_layers, key]
        self._key_entries[:, slot, block] = self._entries[:link_layers, key]
        negated = -inverse
        self._key_effect[:, :, block] = (self._key_entries[:, :, block, None] * negated).reshape(-1, self._block_rows)
        if len(non_keys_in_block):
            self._key_shift[:, non_keys_in_block] = negated.dot(
                self._entries[link_layers:, self.variables.take(non_keys_in_block)]
            )
        return new_position

    def _choose_keys(self, routes: Indices, keeps_logical: Mask, least_pivot: float) -> Indices:
        """Make some of `routes` keys, by Gaussian elimination in all blocks at once, and return the others.

        A block has a *slot* for one key in each of its rows. A slot keeps its logical if `keeps_logical` says so, or if
        no route has a pivot above `least_pivot` there. Otherwise it takes the route with the best pivot, weighted in
        favour of the earlier `routes`.
        """
        links, blocks = self._links, self._blocks
        block = self._rows[self._link_layers, routes] - links
        block_entries = self._entries[self._link_layers :, routes]
        is_non_key = np.ones(len(routes), bool)
        preference = np.linspace(1.0, _LAST_ROUTE_WEIGHT, len(routes))
        for slot in range(self._block_rows):
            first_position = links + slot * blocks
            pivot_size = np.abs(block_entries[slot]) * is_non_key * ~keeps_logical[first_position + block]
            worst_first = (pivot_size * preference).argsort(kind="stable")
            worst_first = worst_first[pivot_size[worst_first] > least_pivot]
            best_rank = np.full(blocks, -1)  # In a block with no pivot, -1 picks the `_NO_ROUTE` appended below.
            np.maximum.at(best_rank, block[worst_first], np.arange(len(worst_first)))
            key_of_block = np.append(worst_first, _NO_ROUTE)[best_rank]
            keys = key_of_block[key_of_block != _NO_ROUTE]
            self.variables[first_position + block[keys]] = routes[keys]
            is_non_key[keys] = False

            # Eliminate this slot's entries from the other routes of each block that got a key.
            others = np.flatnonzero(is_non_key & (key_of_block[block] != _NO_ROUTE))
            their_keys = key_of_block[block[others]]
            multiples = block_entries[slot, others] / block_entries[slot, their_keys]
            block_entries[:, others] -= block_entries[:, their_keys] * multiples
        return routes[is_non_key]
