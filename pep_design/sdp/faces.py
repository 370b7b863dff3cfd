"""Facial reduction: equivalent programs with the interior that a solver needs."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse

from .newton import ScaledRows
from .program import Array, Indices, Instance, Program

_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class Face:
    """A program without the vectors that its rows force to zero, and without the rows left empty."""

    program: Program
    basis: Array
    rows: Indices


def smallest_face(program: Program) -> Face:
    """Remove each vector that one row, or two with opposite values, force to zero. Rows must be of unit size."""
    basis, rows = np.eye(program.dimension), np.arange(program.row_count)
    while True:
        sizes = program.sum_terms(np.linalg.norm(program.left, axis=1) * np.linalg.norm(program.right, axis=1))
        always_true = np.where(program.equality, program.constants == 0, program.constants <= 0)
        needed = (sizes > _NEGLIGIBLE) | (abs(program.values).sum(axis=1) > 0) | ~always_true
        needed[0] = True
        program, rows = program.take(np.flatnonzero(needed)), rows[needed]
        vanishing = _vanishing_vectors(program)
        if not len(vanishing):
            return Face(program, basis, rows)
        substitution = _substitution(vanishing)
        program, basis = program.rebase(substitution), basis @ substitution


def _vanishing_vectors(program: Program) -> Array:
    groups = _cancelling_rows(program)
    found = [np.zeros((0, program.dimension))]
    if not groups:
        return found[0]
    involved = np.unique([0] + [row for group in groups for row, _ in group])
    part = program.take(involved)
    scaled = ScaledRows(part, np.eye(part.dimension))
    traces, products = scaled.apply_diagonal(np.ones(part.dimension)), scaled.schur()
    for group in groups:
        rows = np.searchsorted(involved, [row for row, _ in group])
        weights = np.array([weight for _, weight in group])
        trace = weights @ traces[rows]
        # A semidefinite matrix has a trace no smaller than its Frobenius norm; few others do.
        if trace <= _NEGLIGIBLE or trace**2 < (1 - 1e-9) * (weights @ products[np.ix_(rows - 1, rows - 1)] @ weights):
            continue
        multipliers = np.zeros(part.row_count)
        multipliers[rows] = weights
        eigenvalues, eigenvectors = np.linalg.eigh(scaled.adjoint(multipliers))
        if eigenvalues[0] >= -1e-14 * eigenvalues[-1]:
            found.append(eigenvectors[:, eigenvalues > 1e-6 * eigenvalues[-1]].T)
    return np.vstack(found)


def _cancelling_rows(program: Program) -> list[list[tuple[int, float]]]:
    """Weighted rows, alone or in pairs, that add up to `Gram part <= 0`."""
    values = program.values
    values.sort_indices()
    groups: list[list[tuple[int, float]]] = []
    by_values: dict[bytes, tuple[int, float]] = {}
    for row in np.flatnonzero(program.constants == 0).tolist():
        if row == 0:
            continue
        span = slice(values.indptr[row], values.indptr[row + 1])
        columns, entries = values.indices[span].tobytes(), values.data[span]
        if not entries.any():
            groups += [[(row, sign)] for sign in ((1.0, -1.0) if program.equality[row] else (1.0,))]
            continue
        weight = 1 / float(abs(entries).max())
        opposite = by_values.get(columns + (-weight * entries).tobytes())
        if opposite is not None:
            groups.append([opposite, (row, weight)])
        by_values[columns + (weight * entries).tobytes()] = (row, weight)
    return groups


def _substitution(vanishing: Array) -> Array:
    """A basis of the null space that solves for some vectors and leaves the others as they are."""
    triangle, order = scipy.linalg.qr(vanishing, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > 1e-8).sum())
    substitution = np.zeros((vanishing.shape[1], vanishing.shape[1] - rank))
    substitution[order[rank:]] = np.eye(substitution.shape[1])
    substitution[order[:rank]] = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    return np.where(abs(substitution) > 1e-15, substitution, 0.0)


def loose_vectors(program: Program, among: Indices | None = None) -> Indices:
    """The vectors whose squared norm no row involves. Their rows in any dual matrix are forced to zero."""
    among = np.arange(program.dimension) if among is None else among
    own = np.arange(len(among))
    return among[~(abs(replace(program, atoms=program.atoms[:, among]).entries(own, own)) > 1e-15).any(axis=0)]


@dataclass(frozen=True, eq=False)
class Loosening:
    """A program in which the inner products of the loose vectors are free values.

    It has the same dual. Its optimum is attained, or it has an improving ray, where the original program
    only gets there by sending a loose vector to infinity.
    """

    program: Program
    loose: Indices
    first: Indices
    second: Indices

    def push(self, instance: Instance) -> Instance:
        products = np.einsum("ij,ij->i", instance.vectors[self.first], instance.vectors[self.second])
        return Instance(np.delete(instance.vectors, self.loose, axis=0), np.append(instance.values, products))

    def lift(self, instance: Instance) -> Instance:
        """Loose vectors that have the given inner products with the others, and with each other."""
        count, rank = len(self.loose), instance.vectors.shape[1]
        size, split = len(instance.vectors) + count, len(instance.values) - len(self.first)
        firm = np.setdiff1d(np.arange(size), self.loose)
        gram = np.zeros((size, size))
        gram[self.first, self.second] = gram[self.second, self.first] = instance.values[split:]
        vectors = np.zeros((size, rank + count))
        vectors[firm, :rank] = instance.vectors
        within = np.linalg.lstsq(instance.vectors, gram[np.ix_(firm, self.loose)], rcond=1e-14)[0].T
        missing = gram[np.ix_(self.loose, self.loose)] - within @ within.T
        np.fill_diagonal(missing, 0.0)
        eigenvalues, eigenvectors = np.linalg.eigh(missing)
        vectors[self.loose] = np.hstack([within, eigenvectors * np.sqrt(eigenvalues - eigenvalues[0])])
        return Instance(vectors, instance.values[:split])


def loosen(program: Program, loose: Indices) -> Loosening:
    is_loose = np.isin(np.arange(program.dimension), loose)
    first, second = np.nonzero(np.triu(is_loose[:, None] | is_loose, k=1))
    coefficients = program.entries(first, second)
    coefficients[abs(coefficients) < 1e-15] = 0.0
    used = coefficients.any(axis=0)
    values = sparse.csr_array(sparse.hstack([program.values, sparse.csr_array(coefficients[:, used])]))
    return Loosening(
        replace(program, atoms=program.atoms[:, ~is_loose], values=values), loose, first[used], second[used]
    )
