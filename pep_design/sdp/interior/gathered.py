"""One large block's share of a Schur matrix, for terms that have few distinct factors.

The m^2 entries of a matrix condition are products of 2m vectors. So the inner products of factors are computed once
for each distinct factor, and looked up for each pair of terms.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ..program import Program

_PANEL = 32  # terms whose products with all others stay in the cache
_PANELS = 8  # that share one table of inner products
_PAIR_COST = 150.0  # the operations that fit into the passes over one pair of terms


def gathering_work(terms: int) -> float:
    return _PAIR_COST * terms**2 / 2


@dataclass(frozen=True, eq=False)
class _Panel:
    """Whole rows. `left` and `right` are their terms' lines in the tables, and `weights` adds the terms up."""

    rows: Indices
    left: Indices
    right: Indices
    weights: Array


@dataclass(frozen=True, eq=False)
class _Strip:
    """Panels with common tables, against the terms from `start` on, which `summation` adds up into `columns`."""

    start: int
    lefts: Indices
    rights: Indices
    panels: list[_Panel]
    columns: slice
    summation: sparse.csr_array


class GatheredSchur:
    """What stays the same along a path. Rows are numbered without the objective."""

    def __init__(self, program: Program) -> None:
        own = program.owner > 0
        self.owners, self.weights, self.atoms = program.owner[own] - 1, program.weights[own], program.atoms
        terms = _first_equal(program.atoms)[program.terms[own]]
        codes, factors = np.unique(terms[:, ::2] * len(self.atoms) + terms[:, 1::2], return_inverse=True)
        self.ends = np.divmod(codes, len(self.atoms))
        self.left, self.right = factors.reshape(-1, 2).T
        starts = np.unique(np.searchsorted(self.owners, self.owners[::_PANEL])).tolist()
        bounds = [*starts, len(self.owners)]
        self.strips = [self._strip(bounds[k : k + _PANELS + 1]) for k in range(0, len(starts), _PANELS)]

    def _strip(self, bounds: list[int]) -> _Strip:
        start, owners = bounds[0], self.owners
        lefts, rights = (np.unique(side[start : bounds[-1]]) for side in (self.left, self.right))
        panels = []
        for terms in itertools.starmap(slice, itertools.pairwise(bounds)):
            rows = np.unique(owners[terms])
            lines = np.searchsorted(lefts, self.left[terms]), np.searchsorted(rights, self.right[terms])
            panels.append(_Panel(rows, *lines, (owners[terms, None] == rows) * self.weights[terms, None] / 2))
        where = owners[start:] - owners[start], np.arange(len(owners) - start)
        summation = sparse.csr_array((self.weights[start:], where))
        return _Strip(start, lefts, rights, panels, slice(owners[start], owners[-1] + 1), summation)

    def add_to(self, upper: Array, basis: Array) -> None:
        """Add the inner products of the rows' matrices, after the congruence by `basis`, to an upper triangle."""
        factors = (self.atoms[self.ends[0]] - self.atoms[self.ends[1]]) @ basis
        left, right = factors[self.left].T, factors[self.right].T
        for strip in self.strips:
            lefts, rights, rest = factors[strip.lefts], factors[strip.rights], slice(strip.start, None)
            left_left, right_right = lefts @ left[:, rest], rights @ right[:, rest]
            left_right, right_left = lefts @ right[:, rest], rights @ left[:, rest]
            for panel in strip.panels:
                direct, crossed = left_left[panel.left], left_right[panel.left]
                direct *= right_right[panel.right]
                crossed *= right_left[panel.right]
                direct += crossed
                upper[panel.rows, strip.columns] += (strip.summation @ (direct.T @ panel.weights)).T


def _first_equal(atoms: Array) -> Indices:
    """For each atom, the first that is equal to it."""
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(atom.tobytes(), k) for k, atom in enumerate(atoms + 0.0)], dtype=np.intp)
