"""Facial reduction of the dual: vectors whose length no row involves."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse

from ...array_types import Array, Indices, Mask
from ..program import Instance, Program
from ..stretching import Stretch, Stretched, rebased
from .scaling import independent_columns

_RESIDUE = 1e-14  # in rows of unit size
_REAL_DIRECTION = 1e-5  # an instance's shorter directions may be noise where a face was missed


def loose_vectors(program: Program, among: Indices | None = None) -> Indices:
    """The vectors whose squared norm no row involves. Their rows in any dual matrix are forced to zero."""
    among = np.arange(program.dimension) if among is None else among
    own = np.arange(len(among))
    return among[~(abs(replace(program, atoms=program.atoms[:, among]).entries(own, own)) > _RESIDUE).any(axis=0)]


@dataclass(frozen=True, eq=False)
class Loosening:
    """A program in which the inner products of the loose vectors are free values.

    It has the same dual. Its optimum is attained, or it has an improving ray, where the original program
    only gets there by sending a loose vector to infinity.
    """

    program: Program
    basis: Array | None  # the original vectors in terms of those that `loose` counts, if they differ
    loose: Indices
    first: Indices
    second: Indices
    kept: Mask  # among the old values and then the inner products; the others are fixed at zero
    dropped: sparse.csr_array  # the rows' coefficients on those others

    def _original(self, instance: Instance) -> Instance:
        return instance if self.basis is None else rebased(instance, self.basis)

    def _turned(self, vectors: Array) -> Array:
        return vectors if self.basis is None else np.linalg.solve(self.basis, vectors).astype(float)

    def push(self, instance: Instance) -> Instance:
        vectors = self._turned(instance.vectors)
        products = np.einsum("ij,ij->i", vectors[self.first], vectors[self.second])
        values = np.append(instance.values, products)
        kept = values[self.kept] + _least_squares(self.program.values, self.dropped @ values[~self.kept])
        return Instance(np.delete(vectors, self.loose, axis=0), kept)

    def _unfolded(self, instance: Instance) -> tuple[Array, Array, Array, Mask]:
        """All vectors with the loose ones at zero, the original values, and the loose vectors' inner products with
        all vectors. Last, which of those products some row involves."""
        size, split = len(instance.vectors) + len(self.loose), len(self.kept) - len(self.first)
        values, gram, involved = np.zeros(len(self.kept)), np.zeros((size, size)), np.zeros((size, size), bool)
        values[self.kept] = instance.values
        gram[self.first, self.second] = gram[self.second, self.first] = values[split:]
        involved[self.first, self.second] = involved[self.second, self.first] = True
        vectors = np.zeros((size, instance.vectors.shape[1]))
        vectors[np.setdiff1d(np.arange(size), self.loose)] = instance.vectors
        return vectors, values[:split], gram[self.loose], involved[self.loose]

    def lift(self, instance: Instance) -> Instance:
        """Loose vectors that have the given inner products with the others, and with each other."""
        near, values, products, involved = self._unfolded(instance)
        moves, among = _with_products(near, products, involved, _RESIDUE), products[:, self.loose]
        eigenvalues, eigenvectors = np.linalg.eigh((among - moves @ moves.T) * involved[:, self.loose])
        vectors = np.hstack([near, np.zeros((len(near), len(self.loose)))])
        vectors[self.loose] = np.hstack([moves, eigenvectors * np.sqrt(eigenvalues - eigenvalues[0])])
        crossed = np.where(involved, products, moves @ near.T).T
        crossed[self.loose] = 0.0
        stretch = Stretch(np.eye(len(near))[:, self.loose], moves, crossed, among)
        return self._original(Stretched(vectors, values, near, stretch))

    def lift_step(self, base: Instance, step: Instance) -> tuple[Instance, Stretch]:
        """A step of the freed program from an original `base`: that of the other unknowns, and a stretch."""
        vectors, values, products, involved = self._unfolded(step)
        start = self._turned(base.vectors)
        firm = np.where(np.isin(np.arange(len(start)), self.loose)[:, None], 0.0, start)
        moves = _with_products(firm, products, involved, _REAL_DIRECTION)
        crossed = start @ moves.T
        among = products[:, self.loose] - crossed[self.loose] - crossed[self.loose].T
        stretch = Stretch(np.eye(len(start))[:, self.loose], moves, crossed, among)
        return self._original(Instance(vectors, values)), stretch if self.basis is None else stretch.rebased(self.basis)


def _least_squares(table: sparse.csr_array, rows: Array) -> Array:
    if not rows.any():
        return np.zeros(table.shape[1])
    solution: Array = scipy.linalg.lstsq((table.T @ table).toarray(), table.T @ rows, lapack_driver="gelsy")[0]
    return solution


def _with_products(vectors: Array, products: Array, involved: Mask, tolerance: float) -> Array:
    """The shortest vectors that have the `involved` products with `vectors`."""
    lengths = np.maximum(np.linalg.norm(vectors, axis=1), np.finfo(float).tiny)
    units, solved = vectors / lengths[:, None], np.zeros((len(products), vectors.shape[1]))
    for line, wanted, mask in zip(solved, products, involved & vectors.any(axis=1), strict=True):
        line[:] = np.linalg.lstsq(units[mask], wanted[mask] / lengths[mask], tolerance)[0]
    return solved


def loosen(program: Program, loose: Indices, basis: Array | None = None) -> Loosening:
    is_loose = np.isin(np.arange(program.dimension), loose)
    first, second = np.nonzero(np.triu(is_loose[:, None] | is_loose, k=1))
    coefficients = program.entries(first, second)
    coefficients[abs(coefficients) < _RESIDUE] = 0.0
    used = coefficients.any(axis=0)
    values = sparse.csr_array(sparse.hstack([program.values, sparse.csr_array(coefficients[:, used])]))
    # Values that can move together unseen would drift far away, and take the solve's accuracy with them.
    kept = independent_columns(values, np.arange(values.shape[1]) >= program.value_count)
    freed = replace(program, atoms=program.atoms[:, ~is_loose], values=values[:, np.flatnonzero(kept)])
    return Loosening(freed, basis, loose, first[used], second[used], kept, values[:, np.flatnonzero(~kept)])
