"""Changes of variables that make a program independent of units and free of symmetries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import linalg

from ...array_types import Array, Indices, Mask
from ..components import blocks_of
from ..program import Instance, Program

_NULL = 1e-13  # beside coefficients of order 1: rounding
_ROUNDING = 1e-15  # the least that can be added to a diagonal of 1
_FITS = 2  # the second corrects the rounding of the first
_FILLS_IN = 0.05  # with this share of nonzeros, a matrix is factored faster as a dense one
_FEW_VALUES, _FIRST_DIRECTIONS = 200, 8
# Each step of inverse iteration shrinks what lies beyond the null space by the ratio of these two.
_SHIFT, _BEYOND_NULL, _INVERSE_STEPS = 1e-12, 1e-6, 3
_ANCHOR_PREFERENCE = 1e4  # an anchor is fixed unless the symmetry hardly moves it


@dataclass(frozen=True, eq=False)
class Scaling:
    """Maps between a program and its balanced form. Unknowns that are not kept are fixed at zero."""

    vector_scales: Array
    value_scales: Array
    kept_vectors: Mask
    kept_values: Mask
    row_factors: Array
    symmetries: Array  # each column moves one fixed vector by 1, and no other; nor any row, if the values follow

    def apply(self, program: Program) -> Program:
        values = _rescaled(program.values, self.row_factors, self.value_scales)
        atoms = program.atoms.compress(self.kept_vectors, axis=1)
        atoms *= self.vector_scales[self.kept_vectors]
        return replace(
            program,
            atoms=atoms,
            weights=program.weights * self.row_factors[program.owner],
            values=values if self.kept_values.all() else values[:, np.flatnonzero(self.kept_values)],
            constants=program.constants * self.row_factors,
        )

    def push(self, instance: Instance) -> Instance:
        return Instance(
            (instance.vectors / self.vector_scales[:, None])[self.kept_vectors],
            (instance.values / self.value_scales)[self.kept_values],
        )

    def moved_in(self, program: Program, instance: Instance) -> Instance:
        """`push`, after the symmetries of `program` have taken the unknowns that are fixed to zero."""
        fixed = instance.vectors[~self.kept_vectors]
        if not (fixed.any() or instance.values[~self.kept_values].any()):
            return self.push(instance)
        moves = self.symmetries @ (self.symmetries[~self.kept_vectors].T @ fixed)
        vectors, values = instance.vectors - moves, instance.values * self.kept_values
        rows, fit = program.evaluate(instance), _ValueFit(program, self)
        for _ in range(_FITS):
            values += fit.units * fit.nearest(self.row_factors * (rows - program.evaluate(Instance(vectors, values))))
        return self.push(Instance(vectors, values))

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
    no_symmetries = np.zeros((program.dimension, 0))
    scaling = Scaling(vector_scales, value_scales, all_vectors, all_values, np.ones(program.row_count), no_symmetries)
    scaling = replace(scaling, row_factors=row_factors(program, scaling))
    scaling = replace(scaling, kept_values=independent_columns(program.values, value_anchors))
    invisible, units = _invisible_vectors(program, scaling)
    kept = _without_pivots(invisible, vector_anchors)
    moves = np.linalg.solve(invisible[~kept].T, invisible.T).T
    symmetries = np.where(abs(moves) > _NULL, moves, 0.0) * units[:, None] / units[~kept]
    scaling = replace(scaling, kept_vectors=kept, symmetries=symmetries)
    # An unknown that is now fixed may have set a row's size.
    return replace(scaling, row_factors=row_factors(program, scaling))


def independent_columns(matrix: sparse.csr_array, anchors: Mask) -> Mask:
    """Columns that span all the others. Anchors are the first to be left out."""
    matrix = _equilibrated(matrix)
    return _without_pivots(_null_space(matrix.T @ matrix), anchors)


def _null_space(normal: sparse.csc_array) -> Array:
    """Of a semidefinite matrix. For a large one it is looked for among the few directions that its inverse favours."""
    size, count = normal.shape[0], _FIRST_DIRECTIONS
    solver = _solver(normal, _SHIFT) if size > _FEW_VALUES else None
    largest = np.bincount(normal.indices, abs(normal.data)).max(initial=0)
    while solver and 4 * count <= size:
        directions = np.random.default_rng(0).standard_normal((size, count))
        for _ in range(_INVERSE_STEPS):
            directions = np.linalg.qr(solver(directions))[0]
        eigenvalues, eigenvectors = np.linalg.eigh(directions.T @ (normal @ directions))
        if eigenvalues[-1] > _BEYOND_NULL:
            return directions @ eigenvectors[:, eigenvalues <= _NULL * largest]
        count *= 4
    eigenvalues, eigenvectors = np.linalg.eigh(normal.toarray())
    return eigenvectors[:, eigenvalues <= _NULL * largest]


def _solver(normal: sparse.csc_array, shift: float) -> Callable[[Array], Array]:
    """For a semidefinite matrix whose diagonal is 1 or 0, with `shift` added to that."""
    size = normal.shape[0]
    if size > _FEW_VALUES and normal.nnz > _FILLS_IN * size**2:
        return partial(scipy.linalg.lu_solve, scipy.linalg.lu_factor(normal.toarray() + shift * np.eye(size)))
    shifts = sparse.csc_array((np.full(size, shift), np.arange(size), np.arange(size + 1)), shape=normal.shape)
    solve: Callable[[Array], Array] = linalg.splu(normal + shifts, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
    return solve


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


def row_factors(program: Program, scaling: Scaling | None = None) -> Array:
    """Powers of two that bring every row to unit size, for unknowns of size 1 or of the scales of `scaling`."""
    lengths = scaling.vector_scales * scaling.kept_vectors if scaling else np.ones(program.dimension)
    values = scaling.value_scales * scaling.kept_values if scaling else np.ones(program.value_count)
    norms = np.sqrt(_squares(program, lengths).sum(axis=1))
    sizes = program.term_sizes(norms, norms) + abs(program.values) @ values + abs(program.constants)
    factors: Array = np.exp2(-np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))
    return np.where(sizes > 0, factors, scaling.row_factors) if scaling else factors


def _squares(program: Program, lengths: Array) -> Array | sparse.csr_array:
    """Of each atom's coefficients, on vectors of these lengths."""
    atoms = program.atom_map
    scaled = atoms * lengths if isinstance(atoms, np.ndarray) else _rescaled(atoms, np.ones(atoms.shape[0]), lengths)
    return scaled**2


class _ValueFit:
    """`table` has the scaled rows' coefficients on the values that are kept, each measured in its one of `units`."""

    def __init__(self, program: Program, scaling: Scaling) -> None:
        scales = scaling.value_scales * scaling.kept_values
        table = _rescaled(program.values, scaling.row_factors, scales)
        norms = np.sqrt(np.bincount(table.indices, table.data**2, len(scales)))
        norms[norms == 0] = 1.0
        table.data /= norms[table.indices]
        self.table, self.units, self._transposed = table, scales / norms, table.T
        self._solver = _solver(self._transposed @ table, _ROUNDING)

    def nearest(self, rows: Array) -> Array:
        """The values that come nearest to giving these rows."""
        return self._solver(self._transposed @ rows)


def _invisible_vectors(program: Program, scaling: Scaling) -> tuple[Array, Array]:
    """The directions along which vectors can move if the free values follow, such as a translation, and their units.

    They form the null space that all weighted sums of rows share, among sums in which the values cancel.
    Random sums are added until one leaves that space as it was.
    """
    lengths, factors, fit = scaling.vector_scales, scaling.row_factors, _ValueFit(program, scaling)
    # Each vector is judged against its own coefficients, so one that is merely small is never dropped.
    squares = _squares(program, lengths)
    norms, weights = np.sqrt(squares.sum(axis=1)), abs(program.weights) * factors[program.owner]
    partners = weights[:, None] * norms[program.terms].reshape(-1, 2, 2).sum(axis=2)[:, [1, 1, 0, 0]]
    usage = np.bincount(program.terms.ravel(), partners.ravel() ** 2, len(norms))
    yardstick = np.sqrt(np.maximum(usage @ squares, 1e-300))

    generator = np.random.default_rng(0)

    def random_sum() -> Array:
        weights = generator.standard_normal(program.row_count)
        for _ in range(_FITS):
            weights -= fit.table @ fit.nearest(weights)
        return program.adjoint(weights * factors) * lengths[:, None] * lengths / yardstick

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
            return null, lengths / yardstick
        stacked = np.asarray(np.linalg.qr(np.vstack([stacked, random_sum()[np.ix_(suspects, suspects)]]), mode="r"))
        nullity = null.shape[1]


def _without_pivots(null: Array, anchors: Mask) -> Mask:
    kept = np.ones(len(null), bool)
    if null.size:
        order = scipy.linalg.qr(null.T * np.where(anchors, _ANCHOR_PREFERENCE, 1.0), mode="r", pivoting=True)[1]
        kept[order[: null.shape[1]]] = False
    return kept
