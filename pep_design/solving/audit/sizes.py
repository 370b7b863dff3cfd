"""How large a row's own terms are. Each is in that row's unit, so a ratio to it is free of units."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ...sdp.program import Program


def row_sizes(program: Program, lengths: Array, values: Array) -> Array:
    """The most that each row's terms could add up to, for unknowns of these sizes."""
    norms = abs(program.atom_map) @ lengths
    return program.term_sizes(norms, norms) + abs(program.values) @ values + abs(program.constants)


def unsigned(program: Program) -> Program:
    """The program with every coefficient made positive, so that nothing in it cancels."""
    count, terms = len(program.atoms), program.terms.copy()
    subtracted, numbers = np.unique(terms[:, 1::2], return_inverse=True)
    terms[:, 1::2] = count + numbers.reshape(-1, 2)
    atoms = np.concatenate([program.atoms, program.atoms[subtracted]])
    np.abs(atoms, out=atoms)
    atoms[count:] *= -1
    return replace(program, atoms=atoms, terms=terms, weights=abs(program.weights))


def telling_lengths(program: Program, groups: Indices, lengths: Array, at_least_own: bool = True) -> Array:
    """The least length at which each vector would tell in some point that it is part of, or its own if that is more.

    A vector that is zero in the worst case comes back as noise, and a row of such vectors has no size of its own.
    """
    (atoms, vectors, sizes), telling = _entries(program.sparse_atoms), np.full(program.dimension, np.inf)
    shares = sizes * lengths[vectors]
    others = np.bincount(atoms, shares)[atoms] - shares
    np.minimum.at(telling, vectors[others > 0], (others / sizes)[others > 0])
    if not at_least_own:
        return np.minimum(telling, lengths)
    known = np.maximum(telling, lengths)
    for group in np.unique(groups[np.isinf(known)]):
        members = groups == group
        known[members & np.isinf(known)] = known[members].min()
    return np.where(np.isinf(known), lengths, np.maximum(known, lengths))


def with_values(program: Program, sizes: Array, values: Array, at_least_own: bool = True) -> Array:
    """Add the values to the sizes of the rows' other terms, each as large as it must be to tell in some row."""
    (rows, columns, weights), telling = _entries(program.values), np.full(program.value_count, np.inf)
    beside = (sizes[rows] > 0) & (weights > 0)
    np.minimum.at(telling, columns[beside], sizes[rows[beside]] / weights[beside])
    telling = np.where(np.isinf(telling), abs(values), telling)
    telling = np.maximum(abs(values), telling) if at_least_own else telling
    return sizes + np.bincount(rows, weights * telling[columns], len(sizes))


def _entries(matrix: sparse.csr_array) -> tuple[Indices, Indices, Array]:
    """The row, the column and the size of each."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, abs(matrix.data)
