"""Changes of variables that make a program independent of units and free of symmetries."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse

from ...array_types import Array, Indices, Mask
from ..components import blocks_of
from ..program import Instance, Program

_NULL = 1e-13  # beside coefficients of order 1: rounding
_ANCHOR_PREFERENCE = 1e4  # an anchor is fixed unless the symmetry hardly moves it


@dataclass(frozen=True, eq=False)
class Scaling:
    """Maps between a program and its balanced form. Unknowns that are not kept are fixed at zero."""

    vector_scales: Array
    value_scales: Array
    kept_vectors: Mask
    kept_values: Mask
    row_factors: Array

    def apply(self, program: Program) -> Program:
        values = _rescaled(program.values, self.row_factors, self.value_scales)
        return replace(
            program,
            atoms=program.atoms[:, self.kept_vectors] * self.vector_scales[self.kept_vectors],
            weights=program.weights * self.row_factors[program.owner],
            values=values if self.kept_values.all() else values[:, np.flatnonzero(self.kept_values)],
            constants=program.constants * self.row_factors,
        )

    def push(self, instance: Instance) -> Instance:
        return Instance(
            (instance.vectors / self.vector_scales[:, None])[self.kept_vectors],
            (instance.values / self.value_scales)[self.kept_values],
        )

    def lift(self, instance: Instance) -> Instance:
        vectors = np.zeros((len(self.vector_scales), instance.vectors.shape[1]))
        values = np.zeros(len(self.value_scales))
        vectors[self.kept_vectors], values[self.kept_values] = instance.vectors, instance.values
        return Instance(vectors * self.vector_scales[:, None], values * self.value_scales)

    def lift_multipliers(self, multipliers: Array) -> Array:
        lifted: Array = multipliers * self.row_factors / self.row_factors[0]
        return lifted


def balance(
    program: Program, vector_scales: Array, value_scales: Array, vector_anchors: Mask, value_anchors: Mask
) -> Scaling:
    """Normalize the rows at the given scales, and fix the unknowns that no row can see, anchors first."""
    all_vectors, all_values = np.ones(program.dimension, bool), np.ones(program.value_count, bool)
    scaling = Scaling(vector_scales, value_scales, all_vectors, all_values, np.ones(program.row_count))
    scaling = replace(scaling, row_factors=row_factors(scaling.apply(program)))
    scaling = replace(scaling, kept_values=independent_columns(program.values, value_anchors))
    scaling = replace(scaling, kept_vectors=_without_pivots(_invisible_vectors(scaling.apply(program)), vector_anchors))
    # A vector that is now fixed may have set a row's size.
    return replace(scaling, row_factors=scaling.row_factors * row_factors(scaling.apply(program)))


def independent_columns(matrix: sparse.csr_array, anchors: Mask) -> Mask:
    """Columns that span all the others. Anchors are the first to be left out."""
    matrix = _equilibrated(matrix)
    eigenvalues, eigenvectors = np.linalg.eigh((matrix.T @ matrix).toarray())
    return _without_pivots(eigenvectors[:, eigenvalues <= _NULL * eigenvalues.max(initial=0)], anchors)


def _equilibrated(matrix: sparse.csr_array) -> sparse.csr_array:
    places, data = (matrix.indices, entry_rows(matrix)), matrix.data
    for axis in (0, 1, 0):
        norms = np.sqrt(np.bincount(places[axis], data**2))
        data = data / np.where(norms > 0, norms, 1.0)[places[axis]]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _rescaled(matrix: sparse.csr_array, of_rows: Array, of_columns: Array) -> sparse.csr_array:
    data = matrix.data * of_columns[matrix.indices] * of_rows[entry_rows(matrix)]
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def entry_rows(matrix: sparse.csr_array) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_factors(program: Program) -> Array:
    """Powers of two that bring every row to unit size."""
    norms = np.linalg.norm(program.atoms, axis=1)
    on_values = np.bincount(entry_rows(program.values), abs(program.values.data), program.row_count)
    sizes = program.term_sizes(norms, norms) + on_values + abs(program.constants)
    factors: Array = np.exp2(-np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))
    return factors


def _invisible_vectors(program: Program) -> Array:
    """The directions along which vectors can move if the free values follow, such as a translation.

    They form the null space that all weighted sums of rows share, among sums in which the values cancel.
    Random sums are added until one leaves that space as it was.
    """
    by_value = program.values.T
    normal = (by_value @ program.values).toarray()
    scale = 1 / np.sqrt(np.maximum(normal.diagonal(), 1e-300))
    inverse = np.linalg.pinv(normal * np.outer(scale, scale), hermitian=True) * np.outer(scale, scale)
    # Each vector is judged against its own coefficients, so one that is merely small is never dropped.
    norms = np.linalg.norm(program.atoms, axis=1)
    partners = abs(program.weights[:, None]) * norms[program.terms].reshape(-1, 2, 2).sum(axis=2)[:, [1, 1, 0, 0]]
    usage = np.bincount(program.terms.ravel(), partners.ravel() ** 2, len(norms))
    yardstick = np.sqrt(np.maximum(usage @ program.atoms**2, 1e-300))

    generator = np.random.default_rng(0)

    def random_sum() -> Array:
        weights = generator.standard_normal(program.row_count)
        for _ in range(2):
            weights -= program.values @ (inverse @ (by_value @ weights))
        return program.adjoint(weights) / yardstick

    suspects, *groups = blocks_of(program)
    matrix = random_sum()
    for group in groups:
        singular = np.linalg.svd(matrix[group[:, :, None], group[:, None, :]], compute_uv=False)
        suspects = np.append(suspects, group[singular[:, -1] <= _NULL])
    suspects = suspects.ravel()
    stacked, nullity = matrix[np.ix_(suspects, suspects)], -1
    while True:
        _, singular, directions = np.linalg.svd(stacked)
        null = np.zeros((program.dimension, int((singular <= _NULL).sum())))
        null[suspects] = directions[singular <= _NULL].T
        if null.shape[1] in (0, nullity):
            return null
        stacked = np.asarray(np.linalg.qr(np.vstack([stacked, random_sum()[np.ix_(suspects, suspects)]]), mode="r"))
        nullity = null.shape[1]


def _without_pivots(null: Array, anchors: Mask) -> Mask:
    kept = np.ones(len(null), bool)
    if null.size:
        order = scipy.linalg.qr(null.T * np.where(anchors, _ANCHOR_PREFERENCE, 1.0), mode="r", pivoting=True)[1]
        kept[order[: null.shape[1]]] = False
    return kept
