"""One large block's rows, for terms that have few distinct factors.

The m^2 entries of a matrix condition are products of 2m vectors. So the inner products of factors are computed once
for each distinct factor, and looked up for each term and each pair of terms.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ...array_types import Array, Indices
from ..program import Program

_PANEL = 24  # terms whose products with all others stay in the cache
_PANELS = 12  # that share one table of inner products
_PAIR_COST = 300.0  # the operations that fit into the passes over one pair of terms
_DWARFING = 1e4  # between squared lengths; their products then span half the digits
_FREE_WORK = 2e8  # operations that are not missed


def gathering_work(terms: int) -> float:
    return _PAIR_COST * terms**2 / 2


@dataclass(frozen=True, eq=False)
class _Panel:
    """Whole rows. `left` and `right` are their terms' lines in the tables, and `weights` adds the terms up."""

    rows: Indices | slice
    left: Indices
    right: Indices
    weights: Array


@dataclass(frozen=True, eq=False)
class _Strip:
    """Panels with common tables, against the terms from `start` on.

    `summation` adds those up into `columns`. There is none if each column has one term.
    """

    start: int
    lefts: Indices
    rights: Indices
    panels: list[_Panel]
    columns: slice
    summation: sparse.csr_array | None


class LargeBlock:
    """What stays the same along a path. Term t is a multiple of <lefts[left[t]], rights[right[t]]>."""

    def __init__(self, program: Program) -> None:
        self.program, self.order = program, program.dimension
        terms = _first_equal(program.atoms)[program.terms]
        self.lefts, self.left = _distinct(program.atoms, terms[:, :2])
        self.rights, self.right = _distinct(program.atoms, terms[:, 2:])
        # All products of a left and a right factor, against one product with the matrix for each term.
        self.is_tabled = len(self.lefts) * (self.order + len(self.rights)) < len(terms) * self.order
        self.has_sums = bool((np.diff(program.owner[program.equality[program.owner]]) == 0).any())  # in an equality
        self.cells = self.left * len(self.rights) + self.right

    @cached_property
    def strips(self) -> list[_Strip]:
        owner = self.program.owner
        starts = np.unique(np.searchsorted(owner, owner[owner > 0][::_PANEL])).tolist()
        bounds = [*starts, len(owner)]
        return [self._strip(bounds[k : k + _PANELS + 1]) for k in range(0, len(starts), _PANELS)]

    def _strip(self, bounds: list[int]) -> _Strip:
        """The Schur matrix has no row for the objective."""
        start, owners, panels = bounds[0], self.program.owner - 1, []
        lefts, rights = (np.unique(side[start : bounds[-1]]) for side in (self.left, self.right))
        for terms in itertools.starmap(slice, itertools.pairwise(bounds)):
            rows = np.unique(owners[terms])
            lines = np.searchsorted(lefts, self.left[terms]), np.searchsorted(rights, self.right[terms])
            weights = (rows[:, None] == owners[terms]) * self.program.weights[terms] / 2
            panels.append(_Panel(slice(rows[0], rows[-1] + 1) if _is_range(rows) else rows, *lines, weights))
        where = owners[start:] - owners[start], np.arange(len(owners) - start)
        summation = None if _is_range(where[0]) else sparse.csr_array((np.ones(len(where[0])), where))
        return _Strip(start, lefts, rights, panels, slice(owners[start], owners[-1] + 1), summation)


class BlockRows:
    """One block's rows after the congruence by `basis`."""

    def __init__(self, block: LargeBlock, basis: Array) -> None:
        self.block, self.program, self.basis = block, block.program, basis
        self.lefts, self.rights = block.lefts @ basis, block.rights @ basis
        self.left, self.right = block.program.weights[:, None] * self.lefts[block.left], self.rights[block.right]

    def apply(self, matrix: Array) -> Array:
        block, square = self.block, matrix.reshape(self.block.order, self.block.order)
        if block.is_tabled:
            table = (self.lefts @ square) @ self.rights.T
            return self.program.sum_terms(self.program.weights * table.take(block.cells))
        return self.program.sum_terms(np.einsum("ij,ij->i", self.left @ square, self.right))

    def apply_diagonal(self, diagonal: Array) -> Array:
        return self.program.sum_terms((self.left * self.right) @ diagonal)

    def adjoint(self, multipliers: Array) -> Array:
        shares, shape = multipliers[self.program.owner], (len(self.lefts), len(self.rights))
        if self.block.is_tabled:
            table = np.bincount(self.block.cells, shares * self.program.weights, shape[0] * shape[1])
            half = self.lefts.T @ (table.reshape(shape) @ self.rights)
        else:
            half = self.left.T @ (shares[:, None] * self.right)
        return (half + half.T).ravel() / 2

    def objective_size(self, spectrum: Array) -> float:
        own = slice(np.searchsorted(self.program.owner, 1))
        return float(np.sqrt(self.left[own] ** 2 @ spectrum) @ np.sqrt(self.right[own] ** 2 @ spectrum))

    def add_schur(self, upper: Array) -> None:
        """Add the inner products of the constraints' matrices to an upper triangle.

        Near an optimum of low rank a few directions dwarf the others, and a row's terms may cancel in them. There the
        terms are added up before they are multiplied, or the rounding of their products would exceed the result.
        """
        heavy, light = self._directions()
        if heavy.size:
            add_square = blas.get_blas_funcs("syrk", dtype=upper.dtype)
            add_square(1.0, self._entries(heavy, light)[1:].T, 1.0, upper.T, trans=1, lower=1, overwrite_c=1)
        (BlockRows(self.block, self.basis @ light) if heavy.size else self)._add_termwise(upper)

    def _add_termwise(self, upper: Array) -> None:
        for strip in self.block.strips:
            lefts, rights = self.lefts[strip.lefts], self.rights[strip.rights]
            left, right = self.left[strip.start :].T, self.right[strip.start :].T
            left_left, left_right, right_left, right_right = lefts @ left, lefts @ right, rights @ left, rights @ right
            for panel in strip.panels:
                direct, crossed = left_left[panel.left], left_right[panel.left]
                direct *= right_right[panel.right]
                crossed *= right_left[panel.right]
                direct += crossed
                if strip.summation is None:
                    upper[panel.rows, strip.columns] += panel.weights @ direct
                else:
                    upper[panel.rows, strip.columns] += (strip.summation @ (direct.T @ panel.weights.T)).T

    def _directions(self) -> list[Array]:
        """Orthonormal columns: the directions in which the factors are by far the longest, and the others."""
        order = self.block.order
        if not self.block.has_sums:
            return [np.zeros((order, 0)), np.eye(order)]
        sizes, directions = np.linalg.eigh(self.lefts.T @ self.lefts + self.rights.T @ self.rights)
        rows = self.program.row_count
        affordable = int(max(rows / 3, _FREE_WORK / rows**2) / order)  # as much work as factoring takes
        heavy = sizes > max(_DWARFING * abs(sizes[order // 2]), sizes[max(order - 1 - affordable, 0)])
        return [directions[:, heavy], directions[:, ~heavy]]

    def _entries(self, heavy: Array, light: Array) -> Array:
        """The lines of each row's matrix for the `heavy` directions, weighted to stand for its columns too."""
        count, turn = heavy.shape[1], np.hstack([heavy, light])
        left, right = self.left @ turn, self.right @ turn
        terms = left[:, :count, None] * right[:, None, :] + right[:, :count, None] * left[:, None, :]
        terms *= np.where(np.arange(len(turn)) < count, 0.5, np.sqrt(0.5))
        entries: Array = self.program.summation @ terms.reshape(len(terms), -1)
        return entries


def _is_range(numbers: Indices) -> bool:
    return bool((np.diff(numbers) == 1).all())


def _distinct(atoms: Array, ends: Indices) -> tuple[Array, Indices]:
    """The distinct differences between these pairs of atoms, and which of them each pair gives."""
    codes, numbers = np.unique(ends[:, 0] * len(atoms) + ends[:, 1], return_inverse=True)
    return atoms[codes // len(atoms)] - atoms[codes % len(atoms)], numbers


def _first_equal(atoms: Array) -> Indices:
    """For each atom, the first that is equal to it."""
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(atom.tobytes(), k) for k, atom in enumerate(atoms + 0.0)], dtype=np.intp)
