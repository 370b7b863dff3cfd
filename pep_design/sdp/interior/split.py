"""A factored program whose Gram matrix falls into a few large blocks and many small ones."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...array_types import Array, Indices
from ...resources import check_memory
from ..components import blocks_of, components, large_blocks, leaders_of
from ..program import Program
from .banded import BlockEntries, ScaledEntries
from .cone import Cone
from .direct import DirectRows
from .gathered import BlockRows, LargeBlock
from .precision import Precision, inverse

_COPIES = 3  # of the Schur matrix, while one iteration's factor replaces the last


def cone_of(program: Program) -> Cone:
    """The large blocks come first, each as a group of its own."""
    (main,), *groups = blocks_of(program)
    return Cone([*(block[None] for block in large_blocks(program, main)), *groups])


def large_count(cone: Cone) -> int:
    return next((k for k, group in enumerate(cone.members) if len(group) > 1), len(cone.members))


def respects(program: Program, cone: Cone) -> bool:
    """Whether every term lies within one block."""
    labels, orders = components(program)[cone.vectors], [len(block) for group in cone.members for block in group]
    blocks = np.repeat(np.arange(len(orders)), orders)
    return bool(len(np.unique(labels * len(orders) + blocks)) == labels.max() + 1)


class SplitSystem:
    """What stays the same along a path: the terms of each large block, and the entries of the small blocks."""

    def __init__(self, program: Program, cone: Cone) -> None:
        count = large_count(cone)
        leaders, groups = leaders_of(program), cone.members[count:]
        self.program, self.precision = program, Precision()
        self.large = [LargeBlock(_within(program, leaders, block)) for (block,) in cone.members[:count]]
        self.small = None
        if groups:
            entries = sparse.hstack([_entries(program, leaders, group) for group in groups], format="csr")
            self.small = BlockEntries(Cone(groups), entries)

    @cached_property
    def values(self) -> Array:
        return self.program.values.toarray()

    @cached_property
    def workspace(self) -> Array:
        """For each iteration's Schur matrix in turn. The system maps fresh pages more slowly than they are filled."""
        count = self.program.row_count - 1
        check_memory(8.0 * _COPIES * count**2, f"a program with {count:,} rows")
        return np.empty((count, count))

    @cached_property
    def pairs(self) -> tuple[Indices, ...]:
        assert self.small is not None
        return tuple(rows - 1 for rows in self.small.pairs())

    def rows_in(self, _: Cone, basis: Array) -> "SplitRows":
        return SplitRows(self, basis)


def _within(program: Program, leaders: Indices, block: Indices) -> Program:
    """All rows, with only the terms and the vectors of one block."""
    own = np.isin(leaders, block)
    part = replace(program, terms=program.terms[own], weights=program.weights[own], owner=program.owner[own])
    return replace(part, atoms=program.atoms[:, block]).compact()


def _entries(program: Program, leaders: Indices, group: Indices) -> sparse.csr_array:
    """Each row's coefficients on the entries of one group of blocks."""
    count, order = group.shape
    block_of = np.full(program.dimension + 1, -1)  # the spare place serves the terms that have no leader
    block_of[group] = np.arange(count)[:, None]
    own = block_of[leaders] >= 0
    blocks = block_of[leaders[own]]
    a, b, c, d = (program.atoms[atom[:, None], group[blocks]] for atom in program.terms[own].T)
    data = program.weights[own, None, None] * (a - b)[:, :, None] * (c - d)[:, None, :]
    columns = blocks[:, None] * order**2 + np.arange(order**2)
    where = (np.repeat(program.owner[own], order**2), columns.ravel())
    return sparse.csr_array((data.ravel(), where), shape=(program.row_count, count * order**2))


class BlockwiseRows:
    """The rows after the congruence by `basis`. Each operation is done block by block."""

    def __init__(self, split: SplitSystem, basis: Array) -> None:
        self.split, self.program = split, split.program
        self.large: list[BlockRows] = []
        self._parts: list[tuple[BlockRows | ScaledEntries, slice, slice]] = []  # with their entries and vectors
        entry = vector = 0
        for block in split.large:
            order = block.order
            entries, vectors = slice(entry, entry + order**2), slice(vector, vector + order)
            self.large.append(BlockRows(block, basis[entries].reshape(order, order)))
            self._parts.append((self.large[-1], entries, vectors))
            entry, vector = entries.stop, vectors.stop
        self.small = ScaledEntries(split.small, basis[entry:]) if split.small else None
        if self.small:
            self._parts.append((self.small, slice(entry, None), slice(vector, None)))

    def apply(self, matrix: Array) -> Array:
        return np.sum([part.apply(matrix[entries]) for part, entries, _ in self._parts], axis=0)

    def apply_diagonal(self, diagonal: Array) -> Array:
        return np.sum([part.apply_diagonal(diagonal[vectors]) for part, _, vectors in self._parts], axis=0)

    def adjoint(self, multipliers: Array) -> Array:
        return np.concatenate([part.adjoint(multipliers) for part, _, _ in self._parts])

    def objective_size(self, spectrum: Array) -> float:
        return sum(part.objective_size(spectrum[vectors]) for part, _, vectors in self._parts)


class SplitRows(BlockwiseRows, DirectRows):
    """Those rows, with their whole Schur matrix factored."""

    def __init__(self, split: SplitSystem, basis: Array) -> None:
        super().__init__(split, basis)
        self.values, self.precision = split.values, split.precision

    def schur(self) -> Array:
        upper = self.split.workspace
        upper.fill(0.0)
        for block in self.large:
            block.add_schur(upper)
        if self.small:
            np.add.at(upper, self.split.pairs, self.small.products())
        return upper.T

    def single_schur(self, diagonal: Array) -> tuple[Array, Array]:
        matrix = self.schur()
        scale = inverse(np.sqrt(np.maximum(matrix.diagonal() + diagonal, 0.0)))
        matrix *= scale
        return np.multiply(matrix, scale[:, None], out=np.empty_like(matrix, np.float32)), scale
