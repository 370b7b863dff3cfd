"""The blocks that a factored program's Gram matrix falls into.

Vectors that share no term, even through others, can be taken orthogonal. That makes each semidefinite condition a
block of its own, and is found anew for each program, so no change of rows or basis has to keep track of it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..array_types import Array, Indices, Mask
from .program import Program

_LARGEST_SMALL = 12  # a larger block costs less as factored terms than entry by entry
_CROWDED = 40  # with this many more rows than entries, a block is the main one however small it is
_LEAST_SPLIT = 40  # with fewer vectors in small blocks, handling them apart takes longer than it saves
_MANY_TERMS, _LEAST_LARGE = 400, 8  # the same for large blocks: the terms of all, and the vectors of each


def blocks_of(program: Program) -> list[Indices]:
    """Groups of equal blocks, one in each line. The first is the main block: all vectors, unless splitting pays."""
    size = program.dimension
    if size >= _LEAST_SPLIT and np.diff(program.sparse_atoms.indptr).max() <= size - _LEAST_SPLIT:
        labels, leaders = components(program), leaders_of(program)
        meetings = np.unique((program.owner * size + labels[leaders])[leaders >= 0])
        orders, rows = np.bincount(labels)[labels], np.bincount(meetings % size, minlength=size)[labels]
        small = (orders <= _LARGEST_SMALL) & (rows <= orders**2 + _CROWDED)
        if small.sum() >= max(_LEAST_SPLIT, size / 4):
            labels = np.where(small, _joined(labels, small, *np.divmod(meetings, size)), size + labels)
            labels = np.unique(labels, return_inverse=True)[1]
            orders, by_block = np.bincount(labels)[labels], np.argsort(labels, kind="stable")
            by_block = by_block[small[by_block]]
            groups = [by_block[orders[by_block] == order].reshape(-1, order) for order in np.unique(orders[small])]
            return [np.flatnonzero(~small)[None], *groups]
    return [np.arange(size)[None]]


def _joined(labels: Indices, small: Mask, rows: Indices, met: Indices) -> Indices:
    """One label for small blocks that share a row, if they are small together. Each row then meets one at most."""
    count, own = labels.max() + 1, np.isin(met, labels[small]) & (rows > 0)
    order = count + rows.max(initial=0) + 1
    graph = sparse.coo_array((np.ones(own.sum(), bool), (met[own], count + rows[own])), shape=(order, order))
    joined = csgraph.connected_components(graph, directed=False)[1][labels]
    return np.where(np.bincount(joined)[joined] <= _LARGEST_SMALL, -1 - joined, labels)


def large_blocks(program: Program, main: Indices) -> list[Indices]:
    """The blocks that `main` falls into, where the terms are enough for that to pay. The first takes the tiny ones."""
    if len(program.terms) < _MANY_TERMS or len(main) < 2 * _LEAST_LARGE:
        return [main]
    labels = components(program)[main]
    others = np.flatnonzero(np.bincount(labels) >= _LEAST_LARGE)[1:]
    return [main[~np.isin(labels, others)], *(main[labels == label] for label in others)]


def components(program: Program) -> Indices:
    """A label for each vector, from 0 up. Terms join their atoms, and atoms their vectors."""
    size, (atoms, vectors) = program.dimension, program.sparse_atoms.tocoo().coords
    used, in_use = np.isin(program.terms, atoms), np.isin(atoms, program.terms)
    first = np.concatenate([vectors[in_use], np.broadcast_to(leaders_of(program)[:, None], used.shape)[used]])
    second = size + np.concatenate([atoms[in_use], program.terms[used]])
    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(size + len(program.atoms),) * 2)
    return np.unique(csgraph.connected_components(graph, directed=False)[1][:size], return_inverse=True)[1]


def leaders_of(program: Program) -> Indices:
    """For each term, one vector that it involves; -1 if there is none."""
    atoms = program.sparse_atoms
    firsts = np.where(np.diff(atoms.indptr) > 0, np.append(atoms.indices, -1)[atoms.indptr[:-1]], -1)
    leaders: Indices = firsts[program.terms].max(axis=1, initial=-1).astype(np.intp)
    return leaders


def negative_part(program: Program, multipliers: Array, vectors: Array, lengths: Array) -> float:
    """The sum of the dual matrix's negative eigenvalues, in the metric `vectors @ vectors.T + diag(lengths)^2`."""
    (main,), *groups = blocks_of(program)
    envelope = np.zeros((program.dimension, len(main)))
    envelope[main] = _roots(vectors[main], lengths[main])
    spectra = [np.linalg.eigvalsh(program.adjoint(multipliers, envelope))]
    dual = program.adjoint(multipliers) if groups else envelope
    for group in groups:
        roots, blocks = _roots(vectors[group], lengths[group]), dual[group[:, :, None], group[:, None, :]]
        spectra.append(np.linalg.eigvalsh(roots.swapaxes(1, 2) @ blocks @ roots))
    return -sum(float(spectrum[spectrum < 0].sum()) for spectrum in spectra)


def _roots(vectors: Array, lengths: Array) -> Array:
    widened = np.concatenate([vectors, lengths[..., None] * np.eye(lengths.shape[-1])], axis=-1)
    return np.swapaxes(np.linalg.qr(widened.swapaxes(-1, -2), mode="r"), -1, -2)
