"""The Newton system in the large blocks' entries and the values, for when those are fewer than the rows.

A row's slack, or the small block that it shares with a few others, is then all that its own equation has to solve for.
Summed into the normal matrix, active rows would drown the others, so most of their weight remains as constraints.
So do the equalities that have no slack at all.
"""

import numpy as np
import scipy.linalg
from scipy import sparse

from ...array_types import Array, Indices, Mask
from ...resources import check_memory
from ..program import Program
from .banded import Table
from .cone import Cone
from .saddle import Cholesky, saddle_work
from .split import BlockwiseRows, SplitSystem

_HEAVIEST = 1e5  # a row's weight in the normal matrix, beside 1 for a row that is not active
_OUTNUMBERING = 3
_TINY = 1e-300
_ENTRY_COST, _CALLS = 300.0, 4e7  # the operations that fit into the passes over an entry, and into the fixed costs
_COPIES = 6  # of the rows' entries, while one iteration's replace the last
_CACHED = 2**16  # numbers
_INDEPENDENT = 1e-8  # the least eigenvalue of a block's rows, beside the largest


def primal_work(program: Program, orders: list[int], hard: int) -> float:
    """Roughly the operations of one iteration, for large blocks of these orders and equalities in no small block."""
    entries = _entry_count(orders)
    forming = program.row_count * entries * (entries + _ENTRY_COST) + _CALLS
    return forming + saddle_work(entries + program.value_count, hard)


def _entry_count(orders: list[int]) -> int:
    return sum(order * (order + 1) // 2 for order in orders)


def is_separable(split: SplitSystem) -> bool:
    """Whether each row meets one small block at most, and those of a block are independent there, with their slacks."""
    if split.small is None:
        return True
    tables, identity = split.small.tables, split.small.cone.split(split.small.cone.diag(np.ones(1)))
    if np.bincount(np.concatenate([[0], *(table.rows.ravel() for table in tables)])).max() > 1:
        return False
    slacks = split.program.inequality.astype(float)
    factors = (_block_factors(table, identity[table.group], slacks) for table in tables)
    spectra = (np.linalg.eigvalsh(each.swapaxes(1, 2) @ each) for each in factors)
    return all((each[:, 0] > _INDEPENDENT * each[:, -1]).all() for each in spectra)


class PrimalSystem:
    def __init__(self, split: SplitSystem) -> None:
        self.orders, program = [block.order for block in split.large], split.program
        unknowns = _entry_count(self.orders) + program.value_count
        check_memory(8.0 * _COPIES * unknowns * (program.row_count + unknowns), f"a program with {unknowns:,} unknowns")
        self.split, self.batches = split, [_batches(block.program) for block in split.large]
        self.squares = program.values**2

    def rows_in(self, _: Cone, basis: Array) -> "PrimalRows":
        return PrimalRows(self, basis)


def _batches(program: Program) -> list[tuple[Indices, Indices]]:
    """Rows that have equally many terms, and those terms."""
    counts, batches = np.bincount(program.owner, minlength=program.row_count), []
    starts, size = np.cumsum(counts) - counts, max(_CACHED // max(program.dimension, 1) ** 2, 1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.split(alike, range(size, len(alike), size)):
            batches.append((rows, starts[rows, None] + np.arange(count)))
    return batches


class PrimalRows(BlockwiseRows):
    """One iteration's rows, with the interface of `NewtonRows`."""

    def __init__(self, system: PrimalSystem, basis: Array) -> None:
        super().__init__(system.split, basis)
        self.system, self.values = system, self.program.values

    def _entries(self) -> Array:
        """Each row's matrices in the large blocks, as a vector of the same length."""
        orders = self.system.orders
        entries, start = np.zeros((self.program.row_count, _entry_count(orders))), 0
        for block, batches, order in zip(self.large, self.system.batches, orders, strict=True):
            i, j = np.triu_indices(order)
            upper, shares = i * order + j, np.where(i == j, 0.5, np.sqrt(0.5))
            for rows, terms in batches:
                left, right = block.left[terms], block.right[terms]
                matrices = np.hstack([left, right]).swapaxes(1, 2) @ np.hstack([right, left])
                entries[rows, start : start + len(upper)] = matrices.reshape(len(rows), -1).take(upper, axis=1) * shares
            start += len(upper)
        return entries

    def factor(self, stiffness: Array, slacks: Array) -> None:
        self.stiffness, unweighted, inequality = stiffness, self._entries(), self.program.inequality
        self.whitening, hard = self._whitening(stiffness)
        self.entries, self.links = self.whitening @ unweighted, self.whitening @ self.values
        barrier = float(np.mean(slacks[inequality] ** 2 / stiffness[inequality])) if inequality.any() else 1.0
        sizes = np.einsum("ij,ij->i", self.entries, self.entries) + (self.links**2).sum(axis=1) / barrier
        drowning = (sizes > 2 * _HEAVIEST) & (unweighted.size > 0)  # a linear program has no identity to drown
        self.stiff = np.flatnonzero(drowning | (hard & (sizes > 0)))
        self.shares = np.ones(len(sizes))
        self.shares[self.stiff] = _HEAVIEST / sizes[self.stiff]
        self.normal = Cholesky(self._normal_matrix())
        self.coupling = self.normal.forward(np.hstack([self.entries[self.stiff], self.links[self.stiff].toarray()]).T)
        give = np.divide(1.0, 1 - self.shares, out=np.zeros(len(sizes)), where=~hard & (self.shares < 1))
        self.held = _Held(self.coupling, give[self.stiff])
        self.transposes = self.whitening.T, self.links.T
        self.lengths = np.einsum("ij,ij->i", unweighted, unweighted) + self.system.squares.sum(axis=1) / barrier

    def _normal_matrix(self) -> Array:
        """Its lower triangle."""
        roots, count = np.sqrt(self.shares), self.entries.shape[1]
        entries, links = roots[:, None] * self.entries, sparse.diags_array(roots) @ self.links
        normal = np.zeros((count + self.program.value_count,) * 2, order="F")
        normal[:count, :count] = entries.T @ entries + np.eye(count)
        normal[count:, :count] = links.T @ entries
        among = sparse.coo_array(links.T @ links)
        normal[count + among.row, count + among.col] = among.data
        return normal

    def _whitening(self, stiffness: Array) -> tuple[sparse.csr_array, Mask]:
        """W, where W.T @ W inverts what slacks and small blocks add to the system; and the rows with neither."""
        parts: list[tuple[Array, ...]] = []
        alone = np.arange(len(stiffness)) > 0
        if self.small:
            for table in self.small.blocks.tables:
                inverses = _inverse_factors(table, self.small.bases[table.group], stiffness)
                parts.append(np.broadcast_arrays(inverses, table.rows[:, :, None], table.rows[:, None, :]))
                alone[table.rows] = False
        hard = alone & self.program.equality
        parts.append((np.where(hard, 1.0, stiffness)[alone] ** -0.5, *np.tile(np.flatnonzero(alone), (2, 1))))
        data, *where = (np.concatenate([part.ravel() for part in side]) for side in zip(*parts, strict=True))
        return sparse.csr_array((data, where), shape=(len(stiffness),) * 2), hard

    def solve(self, p: Array, g: Array) -> tuple[Array, Array, Array]:
        (whitening, links), count, whitened = self.transposes, self.entries.shape[1], self.whitening @ p
        weighted = self.shares * whitened
        half = self.normal.forward(np.append(weighted @ self.entries, links @ weighted - g))
        held, pull = self.held.solve(whitened[self.stiff] - half @ self.coupling)
        step = self.normal.backward(half + pull)
        weighted -= self.shares * (self.entries @ step[:count] + self.links @ step[count:])
        weighted[self.stiff] += held
        change = whitening @ weighted
        return change, -step[count:], -self.stiffness * change

    def residual_weights(self) -> Array:
        sizes = self.lengths + self.stiffness
        rows = np.divide(1.0, np.sqrt(sizes), out=np.zeros_like(sizes), where=sizes > 0)
        return np.concatenate([[0.0], rows[1:], 1 / np.sqrt(np.maximum(self.system.squares.T @ rows**2, _TINY))])


class _Held:
    """Solves (C.T @ C + diag(give)) h = r, for the rows that are held as constraints.

    At a degenerate optimum they far outnumber the unknowns. Those that have some give are then rotated into as many
    rows as there are unknowns, and a rest that is free of C.
    """

    def __init__(self, coupling: Array, give: Array) -> None:
        soft = np.flatnonzero(give > 0)
        soft = soft if len(soft) > _OUTNUMBERING * len(coupling) else soft[:0]
        # Householder's method keeps the digits of light rows if the heavy ones come first.
        self.soft = soft[np.argsort(-np.einsum("ij,ij->j", coupling, coupling)[soft])]
        self.weights, self.others = give[self.soft] ** -0.5, np.setdiff1d(np.arange(len(give)), soft)
        self.rotation, rotated = np.zeros((0, 0)), coupling[:, :0]
        if len(soft):
            weighted = (coupling[:, self.soft] * self.weights).T
            self.rotation, triangle, order = scipy.linalg.qr(weighted, mode="economic", pivoting=True)
            rotated = triangle.T[np.argsort(order)]
        self.coupling = np.hstack([rotated, coupling[:, self.others]])
        give = np.append(np.ones(rotated.shape[1]), give[self.others])
        self.factor = Cholesky(self.coupling.T @ self.coupling + np.diag(give))

    def solve(self, r: Array) -> tuple[Array, Array]:
        """h, and C @ h."""
        weighted, held = self.weights * r[self.soft], np.zeros(len(r))
        within = weighted @ self.rotation
        solution = self.factor.backward(self.factor.forward(np.append(within, r[self.others])))
        rest = weighted - self.rotation @ within
        # Rounding leaves some of the rest within the rotation's range, where C would magnify it.
        held[self.soft] = self.weights * (rest + self.rotation @ (solution[: len(within)] - rest @ self.rotation))
        held[self.others] = solution[len(within) :]
        return held, self.coupling @ solution


def _block_factors(table: Table, bases: Array, stiffness: Array) -> Array:
    """For each block, a factor of what it and its rows' slacks add to the system."""
    factors = table.packed(bases)
    if not stiffness[table.rows].any():
        return factors
    return np.concatenate([factors, np.sqrt(stiffness[table.rows])[:, :, None] * np.eye(table.rows.shape[1])], axis=1)


def _inverse_factors(table: Table, bases: Array, stiffness: Array) -> Array:
    """By singular values, which part a block's stiff directions from the others."""
    _, singular, directions = np.linalg.svd(_block_factors(table, bases, stiffness), full_matrices=False)
    return directions / singular[:, :, None]
