"""Facial reduction of the dual, for proofs that have no room in some directions.

A run may be able to grow without bound while the objective does not fall. Every proof then gives no weight to the
rows that this growth slackens, and its matrix vanishes on the vectors that grow. Rounding would break both, so they
are found numerically, recovered exactly, and imposed as linear equations on the multipliers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import scipy.linalg
from scipy import sparse

from ..array_types import Array, Indices
from ..sdp.interior.iterate import Iterate
from ..sdp.interior.path import cold_start, follow_path
from ..sdp.program import Program
from .kernels import Kernels

_MOST_ROUNDS = 8
_MOST_ENTRIES = 3e6  # rows times the entries of the largest block: the equations are dense, and are solved in fractions
_USABLE, _CONVERGED = 1e-7, 1e-13  # the mean product of a slack and its multiplier, which starts at 1
_MOST_ITERATIONS = 60
_FORCED = 1e4  # a slack this many times its multiplier stays, while the multiplier goes to zero
_RESIDUE, _RANK = 1e-15, 1e-11  # in rows of unit size, what rounding can leave in an entry, and in a column


@dataclass(frozen=True, eq=False)
class DualFace:
    """The rows that can have a weight, and by block the directions on which the dual matrix must vanish.

    `program` has those rows, with the directions' inner products as free values. `centre` is inside its dual cone.
    """

    rows: Indices
    kernels: dict[int, Array]
    program: Program
    centre: Array

    def inward(self, multipliers: Array, margin: float) -> Array:
        """Moved towards the centre for the share `margin` of their bound, which gives room in every direction."""
        bound, farthest = (-float(self.program.constants @ each) for each in (multipliers, self.centre))
        allowance = margin * abs(bound)
        share = allowance / max(farthest - bound, 2 * allowance, _RESIDUE)
        moved: Array = multipliers + share * (self.centre - multipliers)
        return moved

    def settled(self, multipliers: Array) -> Array:
        """With the least change that meets the equations to rounding. The exact repair would magnify a larger error."""
        table = self.program.values.toarray()
        freedom = np.where(self.program.inequality, multipliers, self.program.equality)
        change = np.linalg.lstsq(table.T * freedom, table.T @ multipliers)[0]
        settled: Array = multipliers - freedom * change
        return settled


def dual_face(program: Program, kernels: Kernels, rows: Indices) -> DualFace | None:
    """None if the problem is too large, or if its directions are not recognised."""
    if len(rows) * max(map(len, kernels.coordinates)) ** 2 > _MOST_ENTRIES:
        return None
    found = [np.zeros((len(block), 0)) for block in kernels.coordinates]
    for _ in range(_MOST_ROUNDS):
        others = [scipy.linalg.null_space(kernel.T) if kernel.size else np.eye(len(kernel)) for kernel in found]
        rows, freed = _freed(program, rows, found, others)
        if (centre := _centre(freed)) is None:
            return None
        slackened = freed.inequality & (centre.slacks > _FORCED * centre.multipliers)
        growing = {block: own for block, own in enumerate(_growing(centre, others)) if own.size}
        if not slackened.any() and not growing:
            by_block = {block: kernel for block, kernel in enumerate(found) if kernel.size}
            return DualFace(rows, by_block, freed, centre.multipliers)
        is_smaller = bool(slackened.any())
        for block, directions in growing.items():
            if recovered := kernels.recovered(block, np.hstack([found[block], directions])):
                found[block], is_smaller = recovered[1], True
        if not is_smaller:
            return None
        rows = rows[~slackened]
    return None


def _freed(program: Program, rows: Indices, kernels: list[Array], others: list[Array]) -> tuple[Indices, Program]:
    """The rows that still say something once all inner products with the `kernels` are free, and their program."""
    basis = scipy.linalg.block_diag(*map(np.hstack, zip(kernels, others, strict=True)))
    part = program.take(rows).compact().rebase(basis)
    blocks = np.repeat(np.arange(len(kernels)), [*map(len, kernels)])
    is_loose = np.concatenate([np.arange(len(kernel)) < kernel.shape[1] for kernel in kernels])
    first, second = np.nonzero(np.triu(blocks[:, None] == blocks))
    entries = part.entries(first, second)
    table = np.hstack([part.values.toarray(), entries[:, is_loose[first]]])
    sizes = np.linalg.norm(np.column_stack([table, entries, part.constants]), axis=1)
    kept = np.flatnonzero((sizes > _RANK) | (rows == 0))
    values = sparse.csr_array(_independent(table[kept]))
    return rows[kept], replace(part.take(kept), atoms=part.atoms[:, ~is_loose], values=values)


def _independent(table: Array) -> Array:
    """Columns that span the others. They keep their zeros, by which the solver knows a value that is pinned."""
    table = np.where(abs(table) > _RESIDUE, table, 0.0)
    if not table.size:
        return table
    triangle, order = scipy.linalg.qr(table, mode="r", pivoting=True)
    return table[:, np.sort(order[: int((abs(triangle.diagonal()) > _RANK).sum())])]


def _centre(program: Program) -> Iterate | None:
    """The end of the central path without the constants, where the solutions are all growths and all proofs."""
    homogeneous = replace(program, constants=np.zeros(program.row_count))
    centre, least = None, _USABLE
    for latest in islice(follow_path(homogeneous, cold_start(homogeneous)), _MOST_ITERATIONS):
        point = latest.iterate
        products = np.concatenate([point.spectrum**2, (point.slacks * point.multipliers)[program.inequality]])
        if (gap := np.append(products, point.surplus).mean()) < least:
            centre, least = point, gap
        if least < _CONVERGED:
            break
    return centre


def _growing(centre: Iterate, others: list[Array]) -> Iterator[Array]:
    """For each block, orthonormal directions in which the Gram matrix stays while its dual goes to zero."""
    size = centre.cone.dimension
    ends = np.cumsum([own.shape[1] for own in others])
    for own, lines in zip(others, np.split(centre.merged().basis.reshape(size, size), ends[:-1]), strict=True):
        axes, lengths, _ = np.linalg.svd(lines, full_matrices=False)
        yield own @ axes[:, lengths**4 > _FORCED]  # the basis scales the two matrices oppositely
