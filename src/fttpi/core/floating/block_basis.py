"""The basis matrix B, factored along the blocks of `ScaledProgram`.

Each block has as many *key* variables as it has rows, and their square matrix D is inverted by
itself. Eliminating the keys leaves a working matrix W of the other basic variables over the
linking rows alone. Its order is the number of sources, however many destinations and
impurities there are, or the reverse where that is smaller.

Positions in the basis are numbered like rows: the non-keys first, then key `k` of block `j` at
`links + k * blocks + j`. With K linking rows and b rows to a block:

    block_inverse[j]      D^-1, b x b
    key_effect[:, :, j]   -(the keys' linking entries) D^-1, in the rows key_rows[:, j]
    key_shift[:, p]       -D^-1 (the block entries of non-key p): how its block's keys follow it
    W^-1                  table.T - new_columns.T @ new_rows

A pivot appends one vector to each of `new_columns` and `new_rows`. Every `_BATCH` pivots they are
multiplied out, which costs far less than a rank-one update each time.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, subtract_product
from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

_BATCH = 40
_LAST_FAVOUR = 0.01  # the last route wanted becomes a key before the first only with a pivot 100 times as large


class BlockBasis:
    """See `basis.Basis`."""

    def __init__(self, program: ScaledProgram, wanted: Indices, least_pivot: float = SMALL_PIVOT) -> None:
        """As many of `wanted` as are independent, earlier ones first, and logicals for the rest."""
        self._rows, self._entries = program.rows, program.entries
        self._links, self._blocks, self._depth = program.links, program.blocks, program.block_rows
        self._split = len(program.rows) - program.block_rows  # a variable's linking entries end here
        self._mates: Indices = np.zeros(0, np.intp)
        self.variables: Indices = np.arange(program.size)
        kept = np.zeros(program.size, bool)
        kept[wanted[wanted < program.size]] = True
        others = self._choose_keys(wanted[wanted >= program.size], kept, least_pivot)
        self._factor_keys()
        vacant = (~kept[: self._links]).nonzero()[0]
        rows, columns = independent_part(self._working_matrix(others).T[vacant], least_pivot)
        self.variables[vacant[rows]] = others[columns]
        self.rebuild()

    def rebuild(self) -> None:
        links, others = self._links, self.variables[: self._links]
        self._factor_keys()
        self._key_places = np.ascontiguousarray(self._rows[self._split :, others] - links)
        self._block, self._key_shift = self._key_places[0], self._shifts(others)
        self._table: Floats = np.linalg.inv(self._working_matrix(others)).astype(float, copy=False)
        self._store = np.zeros((2, _BATCH, links))
        self._wait_for(0)

    def solve(self, rhs: Floats) -> Floats:
        links = self._links
        local = rhs[links:].reshape(self._depth, self._blocks)
        effect = np.einsum("mrj,rj->mj", self._key_effect, local)
        net = rhs[:links] + sum_by(self._key_rows.ravel(), effect.ravel(), links)
        others = net.dot(self._table) - self._new_rows.dot(net).dot(self._new_columns)
        keys = self._follow(others) + np.einsum("jkr,rj->kj", self._block_inverse, local).ravel()
        return np.concatenate((others, keys))

    def solve_transposed(self, costs: Floats) -> Floats:
        on_keys = costs[self._links :]
        net = costs[: self._links] + np.einsum("kp,kp->p", self._key_shift, on_keys.take(self._key_places))
        linking = self._table.dot(net) - self._new_columns.dot(net).dot(self._new_rows)
        local = np.einsum("mrj,mj->rj", self._key_effect, linking.take(self._key_rows))
        local += np.einsum("jkr,kj->rj", self._block_inverse, on_keys.reshape(self._depth, self._blocks))
        return np.concatenate((linking, local.ravel()))

    def column(self, variable: int) -> Floats:
        others = self._working_column(variable)
        keys = self._follow(others)
        block = self._rows[self._split, variable] - self._links
        keys[block :: self._blocks] += self._block_inverse[block].dot(self._entries[self._split :, variable])
        return np.concatenate((others, keys))

    def row(self, position: int) -> Floats:
        linking = self._linking_row(position)
        local = np.einsum("mrj,mj->rj", self._key_effect, linking.take(self._key_rows))
        if position >= self._links:
            slot, block = divmod(position - self._links, self._blocks)
            local[:, block] += self._block_inverse[block, slot]
        return np.concatenate((linking, local.ravel()))

    def replace(self, position: int, variable: int, column: Floats, row: Floats) -> int:
        links, split, count = self._links, self._split, len(self._new_rows)
        self._wait_for(count + 1)
        new_row = np.divide(row[:links], column.item(position), out=self._new_rows[count])
        self._new_columns[count] = column[:links]
        landing = position if position < links else self._replace_key(position, variable)
        if landing < links:
            self.variables[landing] = variable
            self._table[:, landing], self._new_columns[:, landing] = new_row, 0
            self._key_places[:, landing] = self._rows[split:, variable] - links
            self._key_shift[:, landing] = -self._block_inverse[self._block[landing]].dot(
                self._entries[split:, variable]
            )
        if count + 1 == _BATCH:
            subtract_product(self._table, self._new_rows.T, self._new_columns)
            self._wait_for(0)
        return landing

    def _wait_for(self, pivots: int) -> None:
        self._new_rows, self._new_columns = self._store[0, :pivots], self._store[1, :pivots]

    def _factor_keys(self) -> None:
        blocks, depth, split = self._blocks, self._depth, self._split
        keys = self.variables[self._links :].reshape(depth, blocks)
        self._block_inverse = np.linalg.inv(self._entries[split:, keys].transpose(2, 0, 1))
        self._key_rows = self._rows[:split, keys].reshape(split * depth, blocks)
        self._key_entries = self._entries[:split, keys]
        effect = self._key_entries[:, :, None, :] * self._block_inverse.transpose(1, 2, 0)
        self._key_effect = -np.ascontiguousarray(effect.reshape(split * depth, depth, blocks))

    def _shifts(self, variables: Indices) -> Floats:
        inverses = self._block_inverse[self._rows[self._split, variables] - self._links]
        return -np.einsum("pkr,rp->kp", inverses, self._entries[self._split :, variables], order="C")  # type: ignore[no-any-return]

    def _working_matrix(self, variables: Indices) -> Floats:
        """A row for each variable: its column in the linking rows, once the keys are eliminated."""
        links, split, count = self._links, self._split, len(variables)
        block = self._rows[split, variables] - links
        rows = np.vstack([self._rows[:split, variables], self._key_rows[:, block]])
        through_keys = (self._key_entries[:, :, block] * self._shifts(variables)).reshape(split * self._depth, count)
        entries = np.vstack([self._entries[:split, variables], through_keys])
        return sum_by((rows + links * np.arange(count)).ravel(), entries.ravel(), count * links).reshape(count, links)

    def _working_column(self, variable: int) -> Floats:
        links, split = self._links, self._split
        rows, entries = self._rows[:, variable], self._entries[:, variable]
        block = rows[split] - links
        touched = np.concatenate((rows[:split], self._key_rows[:, block]))
        weights = np.concatenate((entries[:split], self._key_effect[:, :, block].dot(entries[split:])))
        column: Floats = weights.dot(self._table.take(touched, 0))
        column -= self._new_rows.take(touched, 1).dot(weights).dot(self._new_columns)
        return column

    def _follow(self, others: Floats) -> Floats:
        return sum_by(self._key_places.ravel(), (self._key_shift * others).ravel(), self._depth * self._blocks)

    def _linking_row(self, position: int) -> Floats:
        links = self._links
        if position < links:
            settled, pending = self._table[:, position], self._new_columns[:, position]
        else:
            slot, block = divmod(position - links, self._blocks)
            self._mates = mates = (self._block == block).nonzero()[0]
            shift = self._key_shift[slot].take(mates)
            settled, pending = self._table.take(mates, 1).dot(shift), self._new_columns.take(mates, 1).dot(shift)
        row: Floats = settled - pending.dot(self._new_rows)
        return row

    def _replace_key(self, position: int, variable: int) -> int:
        """Fill a leaving key's place with the largest pivot among the block's non-keys and the newcomer."""
        links, split, mates = self._links, self._split, self._mates
        slot, block = divmod(position - links, self._blocks)
        inverse, landing, key = self._block_inverse[block], position, variable
        if len(mates):
            landing = int(mates[np.abs(self._key_shift[slot].take(mates)).argmax()])
            key, local = self.variables[landing], -self._key_shift[:, landing]
        if self._rows[split, variable] - links == block:
            own = inverse.dot(self._entries[split:, variable])
            if not len(mates) or abs(own[slot]) >= abs(local[slot]):
                landing, key, local = position, variable, own
        self.variables[position] = key
        new_row = inverse[slot] / local[slot]
        inverse -= local[:, None] * new_row
        inverse[slot] = new_row
        self._key_rows[slot :: self._depth, block] = self._rows[:split, key]
        self._key_entries[:, slot, block] = self._entries[:split, key]
        negated = -inverse
        self._key_effect[:, :, block] = (self._key_entries[:, :, block, None] * negated).reshape(-1, self._depth)
        if len(mates):
            self._key_shift[:, mates] = negated.dot(self._entries[split:, self.variables.take(mates)])
        return landing

    def _choose_keys(self, routes: Indices, kept: Mask, least_pivot: float) -> Indices:
        """Gaussian elimination in all blocks at once. Returns the routes that did not become keys."""
        links, blocks = self._links, self._blocks
        block, local = self._rows[self._split, routes] - links, self._entries[self._split :, routes]
        waiting = np.ones(len(routes), bool)
        earliness = np.linspace(1.0, _LAST_FAVOUR, len(routes))
        for slot in range(self._depth):
            size = np.abs(local[slot]) * waiting * ~kept[links + slot * blocks + block]
            order = (size * earliness).argsort(kind="stable")
            order = order[size[order] > least_pivot]
            best = np.full(blocks, -1)
            np.maximum.at(best, block[order], np.arange(len(order)))
            best = np.append(order, -1)[best]
            chosen = best[best >= 0]
            self.variables[links + slot * blocks + block[chosen]] = routes[chosen]
            waiting[chosen] = False
            rest = np.flatnonzero(waiting & (best[block] >= 0))
            pivots = best[block[rest]]
            local[:, rest] -= local[:, pivots] * (local[slot, rest] / local[slot, pivots])
        return routes[waiting]
