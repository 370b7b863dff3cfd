"""Loose directions that are not coordinate axes.

No row involves the length of a direction d if d' A d = 0 for every row's matrix A. That is not a linear condition,
but a solver's iterates drift along such a direction, and Newton's method takes it from there.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from ...array_types import Array, Indices
from ..components import blocks_of
from ..program import Instance, Program

_DRIFT = 3.0  # drifting directions are this many times as long as the next one, and as the units
_MAX_DIRECTIONS = 6
_NEWTON_STEPS = 40
_VANISHING = 1e-5  # where a row is a square, Newton's method only gets this near, and the factor itself is used
_ROUNDING = 1e-14
_DISTINCT = 1e-3


def turned_basis(program: Program, rows: Indices, drifted: Instance) -> Array | None:
    """A basis whose axes include the loose directions that `drifted` has moved along, if there are any."""
    if not (drifted.vectors.size and np.isfinite(drifted.vectors).all()):
        return None
    (main,), *small = blocks_of(program)
    if small:  # they are not searched: all that follows is dense, and they may hold thousands of vectors
        own = replace(program, atoms=program.atoms[:, main])
        turn = turned_basis(own, rows, Instance(drifted.vectors[main], drifted.values))
        if turn is None:
            return None
        basis = np.eye(program.dimension)
        basis[np.ix_(main, main)] = turn
        return basis
    principal, lengths, _ = np.linalg.svd(drifted.vectors, full_matrices=False)
    drops = np.flatnonzero((lengths > _DRIFT * np.maximum(np.append(lengths[1:], 0.0), 1.0))[:_MAX_DIRECTIONS])
    guesses = principal.T[: drops.max(initial=-1) + 1]
    part, found = program.take(rows), list[Array]()
    for guess in guesses:
        direction = _polished(part, guess)
        if direction is None or not _is_loose(program, direction):
            break
        if np.linalg.svd([*found, direction], compute_uv=False)[-1] > _DISTINCT:
            found.append(direction)
    if not found:
        return None
    basis, pivots = np.eye(program.dimension), scipy.linalg.qr(found, mode="r", pivoting=True)[1][: len(found)]
    basis[:, pivots] = np.transpose(found) / abs(np.array(found)).max(axis=1)
    return basis


def _polished(program: Program, guess: Array) -> Array | None:
    direction = _newton(program, guess, np.eye(program.dimension))
    factors = np.vstack([program.left, program.right, np.eye(program.dimension)])
    factors = factors / np.maximum(np.linalg.norm(factors, axis=1, keepdims=True), np.finfo(float).tiny)
    vanishing = np.vstack([factors[abs(factors @ direction) < _VANISHING], np.zeros(program.dimension)])
    subspace = scipy.linalg.null_space(np.linalg.qr(vanishing, mode="r"), rcond=100 * _ROUNDING)
    start = subspace.T @ direction
    if np.linalg.norm(start) < 0.5:
        return None
    direction = _newton(program, start, subspace)
    return np.where(abs(direction) > _ROUNDING, direction, 0.0)


def _newton(program: Program, start: Array, subspace: Array) -> Array:
    """Gauss-Newton steps of least length on the unit sphere of a subspace, while they gain."""
    left, right = program.left @ subspace, program.right @ subspace
    best = point = start / np.linalg.norm(start)
    least = np.inf
    for _ in range(_NEWTON_STEPS):
        on_left, on_right = left @ point, right @ point
        residual = program.sum_terms(on_left * on_right)
        if not (error := float(np.linalg.norm(residual))) < least / 1.5:
            break
        best, least = point, error
        slopes = program.summation @ (left * on_right[:, None] + right * on_left[:, None])
        slopes -= np.outer(slopes @ point, point)
        step = scipy.linalg.lstsq(slopes, -residual, cond=_DISTINCT**3, lapack_driver="gelsy")[0]
        point = point + step - (step @ point) * point
        point /= np.linalg.norm(point)
    return subspace @ best


def _is_loose(program: Program, direction: Array) -> bool:
    along = Instance(direction[:, None], np.zeros(program.value_count))
    return bool(abs(program.sum_terms(program.term_values(along))).max() <= _ROUNDING)
