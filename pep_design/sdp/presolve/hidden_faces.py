"""Vectors that only several rows together force to zero.

The multipliers of those rows then grow without limit, in the proportions that show it. Newton's method makes the
proportions exact: the rows hold with equality at the solver's point, and their weighted sum vanishes along it.
"""

import numpy as np
import scipy.linalg

from ...array_types import Array
from ..program import Instance, Program
from .faces import Vanishing

_DIVERGING = 1e2  # beside the objective's multiplier of 1, in rows of unit size
_SUPPORTS = (1e-2, 1e-4)  # shares of the largest multiplier, from which a row is taken to be part of the reason
_SQUARED = 1e-2
_MAX_UNKNOWNS = 1500
_NEWTON_STEPS, _PATIENCE = 12, 3  # steps that do not halve the error will not take it to rounding
_ROUNDING = 4e-15


def hidden_reasons(program: Program, multipliers: Array, point: Instance) -> list[Vanishing]:
    """Candidates for `smallest_face`, from a solve that ended with these multipliers."""
    weights = np.append(0.0, multipliers[1:])
    largest = abs(weights).max()
    if not _DIVERGING < largest < np.inf:
        return []
    for share in _SUPPORTS:
        rows = np.flatnonzero(abs(weights) > share * largest)
        part = program.take(rows)
        exact = _polished(part, weights[rows] / largest, point)
        if exact is not None and ((exact > 0) | part.equality).all():
            return [tuple(zip(rows.tolist(), exact.tolist(), strict=True))]
    return []


def _polished(program: Program, weights: Array, point: Instance) -> Array | None:
    if not len(program.terms):
        return None
    span = scipy.linalg.orth(np.vstack([program.left, program.right]).T)
    program, table = program.rebase(span), program.values.toarray()
    eigenvalues, eigenvectors = np.linalg.eigh(program.adjoint(weights))
    free = eigenvectors[:, eigenvalues < _SQUARED * eigenvalues.max(initial=0)]
    vectors = free @ np.transpose(np.linalg.qr((free.T @ span.T @ point.vectors).T, mode="r"))
    values, (count, rank) = point.values, (len(weights), vectors.shape[1])
    if not rank or count + vectors.size + len(values) > _MAX_UNKNOWNS:
        return None
    plain, start, errors = np.column_stack([table, program.constants]), weights, [np.inf] * _PATIENCE
    for _ in range(_NEWTON_STEPS):
        dual, slopes = program.adjoint(weights), program.slopes(vectors)
        rows = program.evaluate(Instance(vectors, values))
        residual = np.concatenate([rows, (dual @ vectors).ravel(), weights @ plain, [start @ (weights - start)]])
        errors.append(float(abs(residual).max()))
        if errors[-1] <= _ROUNDING:
            return weights
        if not errors[-1] < errors[-1 - _PATIENCE] / 2:
            return None
        jacobian = np.zeros((len(residual), count + vectors.size + len(values)))
        jacobian[:count, count:] = np.hstack([slopes, table])
        jacobian[count:, :count] = np.vstack([slopes.T / 2, plain.T, start])
        jacobian[count : count + vectors.size, count : count + vectors.size] = np.kron(dual, np.eye(rank))
        step = scipy.linalg.lstsq(jacobian, -residual, cond=1e6 * _ROUNDING, lapack_driver="gelsy")[0]
        weights, values = weights + step[:count], values + step[count + vectors.size :]
        vectors = vectors + step[count : count + vectors.size].reshape(vectors.shape)
    return None
