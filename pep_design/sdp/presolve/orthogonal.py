"""Subspaces that equalities make orthogonal, as the blocks of a partition are.

Every other vector that meets them is written as a sum with one part for each subspace. The Gram matrix then falls
into blocks, and the equalities are dropped. Their multipliers are those that complete the dual matrix.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import csgraph

from ...array_types import Array, Indices, Mask
from ..components import components
from ..program import Instance, Program, dense, exact_product
from ..stretching import Stretched, rebased
from .splitting import MOST_PARTS, Splitting, is_worth_dropping, plain_equalities, split

_PARALLEL = 1e-12  # between two vectors, as an angle
_INDEPENDENT = 1e-6  # the new basis must not cost more digits than this
_ROUNDING, _CANCELLED = 1e-14, 1e-13  # of a number, and of the terms of a sum
_MOST_GROWTH = 1.5  # of the number of Gram entries


@dataclass(frozen=True, eq=False)
class Subspaces:
    """`forward` turns the vectors that are `joined` to the subspaces into the spanning vectors and the shared ones.

    The new vectors are those, the shared ones' parts for all subspaces but the first, and the vectors that are not
    joined. `turned` has the rows on the first of these.
    """

    splitting: Splitting
    turned: Program
    joined: Mask
    forward: Array
    basis: Array  # the joined vectors in terms of the new ones
    spaces: Indices  # of each spanning vector
    ties: Indices  # [a, b] is the row that makes two spanning vectors orthogonal, or 0

    @property
    def program(self) -> Program:
        return self.splitting.program

    @property
    def kept(self) -> Indices:
        return self.splitting.kept

    def push(self, instance: Instance) -> Instance:
        spanning, shared = np.split(self.forward @ instance.vectors[self.joined], [len(self.spaces)])
        spans = (scipy.linalg.orth(spanning[self.spaces == space].T) for space in range(1, self.spaces.max() + 1))
        parts = [shared @ span @ span.T for span in spans]
        vectors = np.vstack([spanning, shared - np.sum(parts, axis=0), *parts, instance.vectors[~self.joined]])
        return Instance(vectors, instance.values)

    def lift(self, instance: Instance) -> Instance:
        apart, count = self.splitting.lift(instance), self.basis.shape[1]
        basis = np.zeros((len(self.joined), len(apart.vectors)))
        basis[self.joined, :count], basis[~self.joined, np.arange(count, len(apart.vectors))] = self.basis, 1.0
        lifted = rebased(apart, basis)
        return replace(lifted, stretch=lifted.stretch.merged()) if isinstance(lifted, Stretched) else lifted

    def lift_multipliers(self, multipliers: Array) -> Array:
        """The dual's blocks are [[A, B], [B.T, C]] with one A. Between two, B.T @ inv(A) @ B' completes it."""
        lifted = self.splitting.lift_multipliers(multipliers)
        dual, count = self.turned.adjoint(lifted), len(self.spaces)
        shared = np.arange(count, len(dual))
        blocks = (np.append(shared, np.flatnonzero(self.spaces == space)) for space in range(self.spaces.max() + 1))
        lacking = -min(np.linalg.eigvalsh(dual[np.ix_(block, block)])[0] for block in blocks)
        eigenvalues, eigenvectors = np.linalg.eigh(dual[count:, count:])
        shift = 2 * max(lacking, 0.0) + _ROUNDING * abs(eigenvalues).max(initial=0) + np.finfo(float).tiny
        half = (eigenvectors / np.sqrt(abs(eigenvalues) + shift)).T @ dual[count:, :count]
        first, second = np.nonzero(self.ties)
        rows, missing = self.ties[first, second], half.T @ half - dual[:count, :count]
        ones = Instance(np.ones((len(dual), 1)), np.zeros(self.turned.value_count))
        lifted[rows] = 2 * missing[first, second] / self.turned.evaluate(ones)[rows]
        return lifted


def split_by_subspaces(program: Program) -> Subspaces | None:
    single = plain_equalities(program) & (np.bincount(program.owner, minlength=program.row_count) == 1)
    rows = np.flatnonzero(single)
    if not is_worth_dropping(program, len(rows)):
        return None
    directions, numbers = _distinct(np.vstack([dense(side) for side in program.take(rows).factors]))
    first, second = numbers.reshape(2, -1)
    graph = sparse.coo_array((np.ones(len(rows), bool), (first, second)), shape=(len(directions),) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1]
    members = np.flatnonzero(labels == np.bincount(labels[first]).argmax())
    own = np.isin(first, members)
    if len(members) > program.dimension or not is_worth_dropping(program, int(own.sum())):
        return None
    ties = np.zeros((len(members),) * 2, dtype=np.intp)
    ties[tuple(np.searchsorted(members, side[own]) for side in (first, second))] = rows[own]
    ties = np.maximum(ties, ties.T)
    # Vectors are in one subspace if no row is between them, and every other pair must have one.
    spaces = np.unique((ties == 0).argmax(axis=1), return_inverse=True)[1]
    if ((ties > 0) != (spaces[:, None] != spaces)).any() or spaces.max() >= MOST_PARTS:
        return None
    return _subspaces(program, rows[own], directions[members], spaces, np.triu(ties))


def _subspaces(program: Program, rows: Indices, spanning: Array, spaces: Indices, ties: Indices) -> Subspaces | None:
    labels = components(program)
    joined = np.isin(labels, labels[spanning.any(axis=0)])
    count, size = len(spanning), int(joined.sum())
    if count > size or np.sum((np.bincount(spaces) + size - count) ** 2) > _MOST_GROWTH * size**2:
        return None
    triangle, order = scipy.linalg.qr(spanning[:, joined], mode="r", pivoting=True)
    if abs(triangle.diagonal()).min() < _INDEPENDENT:
        return None
    forward = np.vstack([spanning[:, joined], np.eye(size)[np.sort(order[count:])]])
    backward = np.linalg.inv(forward).astype(float)
    backward[abs(backward) < _ROUNDING * abs(backward).max(axis=1, keepdims=True)] = 0.0
    turned = replace(program, atoms=exact_product(program.atoms[:, joined], backward, _CANCELLED))
    copied = np.append(np.arange(size), np.tile(np.arange(count, size), spaces.max()))
    atoms = np.hstack([turned.atoms[:, copied], program.atoms[:, ~joined]])
    parts = np.zeros(atoms.shape[1], dtype=np.intp)
    parts[: len(copied)] = np.append(spaces, np.repeat(np.arange(spaces.max() + 1), size - count))
    splitting = split(replace(program, atoms=atoms), rows, parts)
    return Subspaces(splitting, turned, joined, forward, backward[:, copied], spaces, ties)


def _distinct(vectors: Array) -> tuple[Array, Indices]:
    """One vector along each line that these lie on, and the line of each."""
    probes = np.random.default_rng(0).standard_normal((vectors.shape[1], 2))
    angles = np.arctan2(*(vectors @ probes).T) % np.pi
    order = np.argsort(angles)
    starts = np.diff(angles[order], prepend=-1.0) > _PARALLEL
    numbers, chosen = np.empty(len(vectors), dtype=np.intp), vectors[order[starts]]
    numbers[order] = np.cumsum(starts) - 1
    sizes = abs(chosen).max(axis=1, keepdims=True)
    return chosen / np.where(sizes > 0, sizes, 1.0), numbers
