"""Subspaces that equalities make orthogonal, as the blocks of a partition are.

Every other vector that meets them is written as a sum with one part for each subspace. The Gram matrix then falls
into blocks, and the equalities are dropped. Their multipliers are those that complete the dual matrix.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import csgraph

from ...array_types import Array, Indices
from ..components import components
from ..program import Instance, Program, dense
from .faces import changed_basis
from .splitting import MOST_PARTS, Splitting, is_worth_dropping, plain_equalities, split

_PARALLEL = 1e-12
_INDEPENDENT = 1e-6  # the new basis must not cost more digits than this
_ROUNDING = 1e-14
_MOST_GROWTH = 1.5  # of the number of Gram entries


@dataclass(frozen=True, eq=False)
class Subspaces:
    """`forward @ old` are the spanning vectors, and then those outside. `turned` is the program over these."""

    splitting: Splitting
    turned: Program
    forward: Array
    backward: Array
    spaces: Indices  # of each spanning vector
    shared: Indices  # the vectors outside that have a part for each subspace
    ties: Indices  # [a, b] is the row that makes two spanning vectors orthogonal, or 0

    @property
    def program(self) -> Program:
        return self.splitting.program

    @property
    def kept(self) -> Indices:
        return self.splitting.kept

    def push(self, instance: Instance) -> Instance:
        vectors, copies = self.forward @ instance.vectors, []
        for space in range(1, self.spaces.max() + 1):
            span = scipy.linalg.orth(vectors[np.flatnonzero(self.spaces == space)].T)
            copies.append(vectors[self.shared] @ span @ span.T)
        vectors[self.shared] -= np.sum(copies, axis=0)
        return Instance(np.vstack([vectors, *copies]), instance.values)

    def lift(self, instance: Instance) -> Instance:
        vectors = _summing(len(self.forward), self.shared, self.spaces) @ self.splitting.lift(instance).vectors
        return Instance(self.backward @ vectors, instance.values)

    def lift_multipliers(self, multipliers: Array) -> Array:
        """The dual's blocks are [[A, B], [B.T, C]] with one A. Between two, B.T @ inv(A) @ B' completes it."""
        lifted, spanning = self.splitting.lift_multipliers(multipliers), np.arange(len(self.spaces))
        dual = self.turned.adjoint(lifted)
        blocks = (np.append(self.shared, spanning[self.spaces == space]) for space in range(self.spaces.max() + 1))
        lacking = -min(np.linalg.eigvalsh(dual[np.ix_(block, block)])[0] for block in blocks)
        eigenvalues, eigenvectors = np.linalg.eigh(dual[np.ix_(self.shared, self.shared)])
        shift = 2 * max(lacking, 0.0) + _ROUNDING * abs(eigenvalues).max(initial=0) + np.finfo(float).tiny
        half = (eigenvectors / np.sqrt(abs(eigenvalues) + shift)).T @ dual[np.ix_(self.shared, spanning)]
        first, second = np.nonzero(self.ties)
        rows, missing = self.ties[first, second], half.T @ half - dual[np.ix_(spanning, spanning)]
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
    triangle, order = scipy.linalg.qr(spanning, mode="r", pivoting=True)
    if abs(triangle.diagonal()).min() < _INDEPENDENT:
        return None
    outside, labels = np.sort(order[len(spanning) :]), components(program)
    shared = len(spanning) + np.flatnonzero(np.isin(labels[outside], labels[spanning.any(axis=0)]))
    if np.sum((np.bincount(spaces) + len(shared)) ** 2) > _MOST_GROWTH * (len(spaces) + len(shared)) ** 2:
        return None
    forward = np.vstack([spanning, np.eye(program.dimension)[outside]])
    backward = np.linalg.inv(forward).astype(float)
    backward[abs(backward) < _ROUNDING * abs(backward).max(axis=1, keepdims=True)] = 0.0
    turned = changed_basis(program, backward)
    copies = np.repeat(np.arange(1, spaces.max() + 1), len(shared))
    parts = np.concatenate([spaces, np.zeros(len(outside), dtype=np.intp), copies])
    splitting = split(turned.rebase(_summing(program.dimension, shared, spaces)), rows, parts)
    return Subspaces(splitting, turned, forward, backward, spaces, shared, ties)


def _summing(size: int, shared: Indices, spaces: Indices) -> Array:
    """Adds the later parts of the shared vectors, which come last, to their first."""
    identity = np.eye(size)
    return np.hstack([identity, *[identity[:, shared]] * spaces.max()])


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
