"""A unit for each group of unknowns, such that the parts of every row are of one size.

This is a least-squares fit of logarithms, so a change of units in the data changes the scales by just that factor.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ...array_types import Array, Indices
from ..program import Program, dense
from .scaling import entry_rows

_RESIDUE = 1e-12  # a difference of two atoms that is this small beside them has no say
_REWEIGHTINGS = 3
_LEAST_SAY = 1e-3  # of a small part in a factor, so that the fit stays determined
_FEW_UNITS = 100  # up to so many, dense matrices are faster than sparse ones
_RIDGE = 1e-13  # keeps a unit that nothing decides at 1; votes and says together span nine orders of magnitude

_Matrix: TypeAlias = Array | sparse.csr_array
_Entries = tuple[Indices, Indices, Array]  # the lines, columns and sizes of a matrix's nonzeros


def factor_entries(program: Program) -> sparse.csr_array:
    """The size of each coefficient of each factor: the left ones, and then the right ones."""
    first, second = (program.sparse_atoms[program.terms[:, sides].T.ravel()] for sides in ([0, 2], [1, 3]))
    entries = abs(first - second)
    return sparse.csr_array(entries.multiply(entries > _RESIDUE * abs(first)))


def fit_units(
    program: Program,
    entries: sparse.csr_array,
    vector_groups: Indices,
    value_groups: Indices,
    kinds: Indices,
    votes: Array,
) -> tuple[Array, Array]:
    """The unit of each group of vectors and of values, as a power of two.

    `entries` are the `factor_entries` that have a say. Rows of one kind state one condition at different points.
    They vote as one, by their largest coefficients, and `votes` weighs the kinds.
    """
    vector_count, value_count = vector_groups.max(initial=-1) + 1, value_groups.max(initial=-1) + 1
    lengths = np.bincount(program.owner, minlength=program.row_count)
    # Only rows with equally many terms can be compared term by term.
    _, leaders, shapes = np.unique(kinds * (lengths.max() + 1) + lengths, return_index=True, return_inverse=True)
    starts = np.cumsum(lengths[leaders]) - lengths[leaders]
    slots = (
        starts[shapes[program.owner]] + np.arange(len(program.owner)) - (np.cumsum(lengths) - lengths)[program.owner]
    )
    term_shapes = np.repeat(np.arange(len(leaders)), lengths[leaders])

    lines, weights = np.append(slots, slots + len(term_shapes)), np.append(abs(program.weights), np.ones(len(slots)))
    own = entry_rows(entries)
    factor, group, sizes = _largest(lines[own], vector_groups[entries.indices], weights[own] * entries.data)
    # A term has a say only if both of its factors do.
    seen = np.bincount(factor, minlength=2 * len(term_shapes)).reshape(2, -1).all(axis=0)
    kept, numbers = np.tile(seen, 2)[factor], np.cumsum(np.tile(seen, 2)) - 1
    plain = _largest(
        np.append(shapes[entry_rows(program.values)], shapes),
        vector_count + np.append(value_groups[program.values.indices], np.full(len(shapes), value_count)),
        abs(np.append(program.values.data, program.constants)),
    )

    shape_votes = (votes / np.maximum(np.bincount(kinds[leaders], minlength=len(votes)), 1))[kinds[leaders]]
    parts = (numbers[factor[kept]], group[kept], sizes[kept])
    fit = _Fit(parts, term_shapes[seen], plain, shape_votes, vector_count + value_count + 1)
    exponents = fit.solve(np.ones(len(fit.logs)))
    # A factor is as long as its largest part, so the smaller ones lose their say.
    for _ in range(_REWEIGHTINGS):
        exponents = fit.solve(fit.says(exponents))
    scales = np.exp2(np.round(exponents))
    return scales[:vector_count], scales[vector_count:]


def _largest(lines: Indices, columns: Indices, sizes: Array) -> _Entries:
    """The largest of the sizes at each place, unless that is zero."""
    width = columns.max(initial=0) + 1
    places, which = np.unique(lines * width + columns, return_inverse=True)
    largest = np.zeros(len(places))
    np.maximum.at(largest, which, sizes)
    line, column = np.divmod(places[largest > 0], width)
    return line, column, largest[largest > 0]


class _Fit:
    """Each part of a factor, and each term of a row, is an affine function of the exponents: a line of a matrix
    whose last column is the constant. The fit brings each near the mean of its factor or row."""

    def __init__(self, parts: _Entries, term_rows: Indices, plain: _Entries, votes: Array, width: int) -> None:
        self.factor, self.group, sizes = parts
        self.logs, self.factor_count, self.width = np.log2(sizes), 2 * len(term_rows), width
        self.parts = self._lines(self.group, self.logs)
        rows, columns, sizes = plain
        # The constant's own column is the last, where its exponent is fixed at zero.
        self.plain = self._lines(columns, np.log2(sizes))
        self.term_rows, self.votes = np.concatenate([term_rows, rows]), votes
        self.part_votes = votes[np.tile(term_rows, 2)][self.factor]

    def _lines(self, columns: Indices, logs: Array) -> _Matrix:
        count, last = len(columns), self.width - 1
        indices = np.column_stack([columns, np.full(count, last)]).ravel()
        data = np.column_stack([columns != last, logs]).ravel()
        lines = sparse.csr_array((data, indices, 2 * np.arange(count + 1)), shape=(count, self.width))
        return lines.toarray() if self.width <= _FEW_UNITS else lines

    def says(self, exponents: Array) -> Array:
        sizes, largest = self.logs + exponents[self.group], np.full(self.factor_count, -np.inf)
        np.maximum.at(largest, self.factor, sizes)
        return np.maximum(np.exp2(sizes - largest[self.factor]), _LEAST_SAY)

    def solve(self, says: Array) -> Array:
        within_factors, means = _spread(self.parts, self.factor, says * self.part_votes, self.factor_count)
        half = self.factor_count // 2
        products = means[:half] + means[half:]
        is_dense = isinstance(products, np.ndarray)
        terms = np.vstack([products, self.plain]) if is_dense else sparse.vstack([products, self.plain], format="csr")
        within_rows, _ = _spread(terms, self.term_rows, self.votes[self.term_rows], len(self.votes))
        normal = within_factors + within_rows
        matrix, right = normal[:-1, :-1], -dense(normal[:-1, -1:]).ravel()
        ridge = _RIDGE * matrix.diagonal().max(initial=0) or 1.0
        if is_dense:
            return np.linalg.solve(matrix + ridge * np.eye(len(right)), right)
        return linalg.spsolve(sparse.csc_array(matrix + ridge * sparse.eye_array(len(right))), right)


def _spread(lines: _Matrix, owner: Indices, weights: Array, count: int) -> tuple[_Matrix, _Matrix]:
    """The weighted squares of the lines' distances from their owners' means, as a quadratic form; and those means."""
    shares = weights / np.bincount(owner, weights, count)[owner]
    means = sparse.csc_array((shares, owner, np.arange(len(owner) + 1)), shape=(count, len(owner))) @ lines
    centred = lines - means[owner]
    return centred.T @ (centred * weights[:, None]), means
