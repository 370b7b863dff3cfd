"""Groups of vectors that can be taken orthogonal to each other, and the equalities that then hold by themselves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...array_types import Array, Indices, Mask
from ..program import Instance, Program
from ..stretching import Stretch, Stretched

_LEAST_DROPPED, _DROPPED_SHARE = 60, 0.1  # rows; fewer do not pay for the search
MOST_PARTS = 12  # each part has its own copy of the atoms
_RESIDUE = 1e-13  # of a sum's terms


@dataclass(frozen=True, eq=False)
class Splitting:
    """`program` has the `kept` rows, without any inner product between two of the `parts`."""

    program: Program
    kept: Indices
    parts: Indices  # a number for each vector
    row_count: int

    def push(self, instance: Instance) -> Instance:
        return instance

    def lift(self, instance: Instance) -> Instance:
        """Each part gets coordinates of its own."""
        masks = [(self.parts == part)[:, None] for part in np.unique(self.parts)]
        vectors = np.hstack([mask * instance.vectors for mask in masks])
        if not isinstance(instance, Stretched):
            return Instance(vectors, instance.values)
        old = instance.stretch
        directions, crossed, near = (
            np.hstack([mask * each for mask in masks]) for each in (old.directions, old.crossed, instance.near)
        )
        moves, products = (np.kron(np.eye(len(masks)), each).astype(float) for each in (old.moves, old.products))
        return Stretched(vectors, instance.values, near, Stretch(directions, moves, crossed, products).merged())

    def lift_multipliers(self, multipliers: Array) -> Array:
        lifted = np.zeros(self.row_count)
        lifted[self.kept] = multipliers
        return lifted


def split(program: Program, dropped: Indices, parts: Indices) -> Splitting:
    kept = np.setdiff1d(np.arange(program.row_count), dropped)
    rest, count = program.take(kept), int(parts.max()) + 1
    entries = program.sparse_atoms.tocoo()
    # Each atom has a piece in each part that it involves. Piece 0 is the zero vector.
    pieces, numbers = np.unique(entries.row * count + parts[entries.col], return_inverse=True)
    atoms, piece_of = np.zeros((1 + len(pieces), program.dimension)), np.zeros((len(program.atoms), count), np.intp)
    atoms[1 + numbers, entries.col], piece_of.flat[pieces] = entries.data, 1 + np.arange(len(pieces))
    terms = piece_of[rest.terms].swapaxes(1, 2).reshape(-1, 4)
    probe = np.random.default_rng(0).standard_normal(program.dimension)
    images, sizes = (atoms @ probe)[terms], (abs(atoms) @ abs(probe))[terms]
    real = (abs(images[:, ::2] - images[:, 1::2]) > _RESIDUE / 10 * (sizes[:, ::2] + sizes[:, 1::2])).all(axis=1)
    weights, owner = np.repeat(rest.weights, count)[real], np.repeat(rest.owner, count)[real]
    rest = replace(rest, atoms=atoms, terms=terms[real], weights=weights, owner=owner)
    return Splitting(rest.compact(), kept, parts, program.row_count)


def plain_equalities(program: Program) -> Mask:
    """Those between inner products alone."""
    plain: Mask = program.equality & (program.constants == 0) & (abs(program.values).sum(axis=1) == 0)
    return plain & (np.bincount(program.owner, minlength=program.row_count) > 0)


def is_worth_dropping(program: Program, count: int) -> bool:
    return count >= max(_LEAST_DROPPED, _DROPPED_SHARE * int(program.equality.sum()))


def split_by_signs(program: Program) -> Splitting | None:
    """The finest parts such that each row has its entries within them, or is a plain equality with none there.

    Negating a part's vectors then keeps a point feasible, and so does the mean of both points. That happens with a
    skew-symmetric map.
    """
    across = plain_equalities(program)
    if not is_worth_dropping(program, int(across.sum())):
        return None
    left, right = (sparse.csr_array(factor) for factor in program.factors)
    generator = np.random.default_rng(0)
    weights, probe = generator.uniform(1, 2, program.row_count), generator.uniform(1, 2, program.dimension)
    while is_worth_dropping(program, int(across.sum())):
        pattern = _pattern(left, right, (weights * ~across)[program.owner])
        labels = csgraph.connected_components(pattern, directed=False)[1]
        probes = sparse.csr_array((probe, (np.arange(len(labels)), labels)))
        within = program.sum_terms(((left @ probes) * (right @ probes)).sum(axis=1))
        sizes = program.sum_terms(((abs(left) @ probes) * (abs(right) @ probes)).sum(axis=1))
        if not (inside := across & (abs(within) > _RESIDUE * sizes)).any():
            crossed = np.unique(labels[_pattern(left, right, (weights * across)[program.owner]).tocoo().row])
            parts = np.where(np.isin(labels, crossed), np.searchsorted(crossed, labels), 0)
            return split(program, np.flatnonzero(across), parts) if 1 < len(crossed) <= MOST_PARTS else None
        across &= ~inside
    return None


def _pattern(left: sparse.csr_array, right: sparse.csr_array, weights: Array) -> sparse.csr_array:
    """The entries on which the weighted terms do not cancel."""
    used = np.flatnonzero(weights)
    left, right = left[used] * weights[used, None], right[used]
    half, sizes = left.T @ right, abs(left).T @ abs(right)
    return sparse.csr_array(abs(half + half.T) > _RESIDUE * (sizes + sizes.T))
