"""Facial reduction: an equivalent program with the primal interior that a solver needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse

from ...array_types import Array, Indices
from ..program import Instance, Program, dense, exact_product
from ..stretching import rebased
from .vanishing import Vanishing as Vanishing
from .vanishing import cancelling_rows, combined_equalities

_NEGLIGIBLE = 1e-13  # in rows of unit size, what rounding can leave
_SURELY_POSITIVE = 1e-6  # smaller eigenvalues have inexact eigenvectors, and are left for the next round
_INDEPENDENT = 1e-8
_PROBES = 24


@dataclass(frozen=True, eq=False)
class Face:
    """The vectors that are left when those that the rows force to zero are solved for: old = basis @ new."""

    basis: Array
    kept: Indices  # the old vectors that the new ones are
    reasons: tuple[Vanishing, ...]

    def apply(self, program: Program) -> Program:
        return changed_basis(program, self.basis) if self.reasons else program

    def push(self, instance: Instance) -> Instance:
        return Instance(instance.vectors[self.kept], instance.values)

    def lift(self, instance: Instance) -> Instance:
        return rebased(instance, self.basis) if self.reasons else instance


def smallest_face(program: Program, rows: Indices, suspects: Sequence[Vanishing] = ()) -> Face:
    """Remove each vector that a few of `rows`, or one of the `suspects`, force to zero.

    Rows must be of unit size.
    """
    rows = np.union1d(rows, np.array([row for group in suspects for row, _ in group], dtype=np.intp))
    part = program.take(rows)
    basis, kept, reasons = np.eye(program.dimension), np.arange(program.dimension), list[Vanishing]()
    candidates = cancelling_rows(part) + combined_equalities(part)
    candidates += [tuple((int(np.searchsorted(rows, row)), weight) for row, weight in group) for group in suspects]
    while found := _sums_of_squares(part, candidates):
        substitution, free = _substitution(np.vstack(list(found.values())))
        part, basis, kept = changed_basis(part, substitution), exact_product(basis, substitution, 0.0), kept[free]
        reasons += [tuple((int(rows[row]), weight) for row, weight in group) for group in found]
    return Face(basis, kept, tuple(reasons))


def changed_basis(program: Program, basis: Array) -> Program:
    """`rebase`, with exact zeros for the coefficients and the terms that it cancels."""
    atoms = exact_product(program.atoms, basis, _NEGLIGIBLE)
    probes = np.random.default_rng(0).standard_normal((basis.shape[1], 2))
    images, sizes = (atoms @ probes)[program.terms], (abs(atoms) @ abs(probes))[program.terms]
    real = abs(images[:, ::2] - images[:, 1::2]) > _NEGLIGIBLE / 10 * (sizes[:, ::2] + sizes[:, 1::2])
    kept = np.all(np.any(real, axis=2), axis=1)
    return replace(
        program, atoms=atoms, terms=program.terms[kept], weights=program.weights[kept], owner=program.owner[kept]
    )


def informative_rows(program: Program, rows: Indices) -> Indices:
    """Those of `rows` that are not left empty. An empty row has no interior."""
    part = program.take(rows)
    sizes = _sizes(part)
    always_true = np.where(part.equality, part.constants == 0, part.constants <= 0)
    return rows[(sizes > _NEGLIGIBLE) | (abs(part.values).sum(axis=1) > 0) | ~always_true | (rows == 0)]


def _sizes(program: Program) -> Array:
    left, right = (np.sqrt((factor * factor).sum(axis=1)) for factor in program.factors)
    return program.sum_terms(left * right)


def _sums_of_squares(program: Program, groups: list[Vanishing]) -> dict[Vanishing, Array]:
    """The groups whose Gram part is semidefinite and not zero, each with the vectors that it squares."""
    found: dict[Vanishing, Array] = {}
    if not groups or not program.dimension:
        return found
    (left, right), sizes = program.factors, _sizes(program)
    starts = np.searchsorted(program.owner, np.arange(program.row_count + 1))
    # Few matrices that are not semidefinite are of one sign along the axes and along some random directions.
    diagonals = program.summation @ (left * right)
    members, weights = np.array([member for group in groups for member in group]).T
    bounds = np.cumsum([0, *map(len, groups)])
    table = sparse.csr_array((weights, members.astype(np.intp), bounds), shape=(len(groups), program.row_count))
    sums, floors = table @ diagonals, _NEGLIGIBLE * (abs(table) @ sizes)
    probes = np.random.default_rng(0).standard_normal((program.dimension, _PROBES))
    probes /= np.linalg.norm(probes, axis=0)
    probed = table @ (program.summation @ ((left @ probes) * (right @ probes)))
    least, most = np.minimum(dense(sums.min(axis=1)), probed.min(axis=1)), dense(sums.max(axis=1))
    for k in np.flatnonzero((least >= -floors) & (most > floors)):
        terms = np.concatenate([np.arange(starts[row], starts[row + 1]) for row, _ in groups[k]])
        shares = np.concatenate([np.full(starts[row + 1] - starts[row], weight) for row, weight in groups[k]])
        lefts, rights = shares[:, None] * dense(left[terms]), dense(right[terms])
        span = np.linalg.qr(np.vstack([lefts, rights]).T)[0]
        half = (lefts @ span).T @ (rights @ span)
        eigenvalues, eigenvectors = np.linalg.eigh((half + half.T) / 2)
        if eigenvalues[0] >= -floors[k] / 10:
            found[groups[k]] = (span @ eigenvectors[:, eigenvalues > _SURELY_POSITIVE * eigenvalues[-1]]).T
    return found


def _substitution(vanishing: Array) -> tuple[Array, Indices]:
    """A basis of the null space that solves for some vectors, and the others, which it leaves as they are."""
    triangle, order = scipy.linalg.qr(vanishing, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _INDEPENDENT).sum())
    substitution = np.zeros((vanishing.shape[1], vanishing.shape[1] - rank))
    substitution[order[rank:]] = np.eye(substitution.shape[1])
    substitution[order[:rank]] = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    in_order = np.argsort(order[rank:])
    return np.where(abs(substitution) > _NEGLIGIBLE / 10, substitution, 0.0)[:, in_order], order[rank:][in_order]
