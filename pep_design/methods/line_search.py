"""Exact searches on real arrays, from gradients alone: function values lose half of the digits near a minimum."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import RunError
from ..model.expressions import combine

Inner = Callable[[Any, Any], float]


def subspace_search(
    grad: Callable[[Any], Any], x: Any, directions: Sequence[Any], inner: Inner, precision: float
) -> tuple[Any, Any, bool]:
    """A minimizer over x + span(directions), a subgradient there orthogonal to them, and whether one was found.

    This is BFGS with exact line searches. It is exact along a line, and on smooth functions in any dimension.
    """
    basis, g = _orthonormal(directions, inner, precision), grad(x)
    slopes = np.array([inner(g, unit) for unit in basis])
    size = math.sqrt(inner(g, g))
    inverse = np.eye(len(basis)) * (math.sqrt(inner(x, x)) or 1.0) / (size or 1.0)
    stuck = False
    for _ in range(10 * len(basis) + 20):
        if stuck or np.linalg.norm(slopes) <= precision**0.75 * size:
            break
        weights = -inverse @ slopes
        move = combine(weights.tolist(), basis)
        length, g = _line_search(grad, x, g, move, inner)
        stuck = length * math.sqrt(inner(move, move)) <= precision * math.sqrt(inner(x, x))
        x, previous, slopes = x + length * move, slopes, np.array([inner(g, unit) for unit in basis])
        step, change = length * weights, slopes - previous
        if (curvature := step @ change) > 0:
            shear = np.eye(len(basis)) - np.outer(step, change) / curvature
            inverse = shear @ inverse @ shear.T + np.outer(step, step) / curvature
    # Once the run has converged, gradients are rounding noise and orthogonality means nothing.
    settled = size * np.linalg.norm(inverse, 2) <= precision**0.5 * math.sqrt(inner(x, x)) if basis else True
    return x, g, bool(settled or np.linalg.norm(slopes) <= precision**0.25 * size)


def _orthonormal(directions: Sequence[Any], inner: Inner, precision: float) -> list[Any]:
    basis: list[Any] = []
    for direction in directions:
        size = math.sqrt(inner(direction, direction))
        for unit in basis * 2:
            direction = direction - inner(direction, unit) * unit
        if (rest := math.sqrt(inner(direction, direction))) > precision**0.5 * size:
            basis.append(direction / rest)
    return basis


def _line_search(grad: Callable[[Any], Any], x: Any, g: Any, move: Any, inner: Inner) -> tuple[float, Any]:
    """Where the slope along `move` changes sign. At a kink, the two sides' subgradients are mixed to slope zero."""
    import scipy.optimize

    seen = {0.0: (inner(g, move), g)}

    def slope(length: float) -> float:
        if length not in seen:
            gradient = grad(x + length * move)
            seen[length] = (inner(gradient, move), gradient)
        return seen[length][0]

    if slope(0.0) >= 0:
        return 0.0, g
    far = 1.0
    while slope(far) < 0:
        far *= 4
        if far > 1e30:
            raise RunError("a line search found no minimum: the function falls without end along the line")
    root = float(scipy.optimize.brentq(slope, 0.0, far, xtol=1e-18 * far, maxiter=200, disp=False))
    (down, before), (up, after) = (
        seen[min((length for length in seen if (seen[length][0] >= 0) == rising), key=lambda t: abs(t - root))]
        for rising in (False, True)
    )
    return root, after + up / (up - down) * (before - after)
