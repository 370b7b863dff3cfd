"""Iterative refinement by conjugate residuals: plain refinement stalls where a factor is wrong in a few directions."""

from collections.abc import Callable

import numpy as np

from ...array_types import Array

_MAX_STEPS = 25
_PATIENCE, _GAIN = 6, 0.7  # so many steps may pass without bringing the excess below this share


def refine(
    solution: Array,
    residual: Array,
    correction: Callable[[Array], tuple[Array, Array]],
    weights: Array,
    excess: Callable[[Array], float],
) -> None:
    """Change `solution` and its `residual` in place, until the residual's `excess` is at most 1 or has stalled.

    `correction` gives a change that would about cancel a residual, and what that change really adds to it.
    """
    changes, images = np.empty((_MAX_STEPS, len(solution))), np.empty((_MAX_STEPS, len(residual)))
    squares, milestone, stalled = weights**2, np.inf, 0
    for done in range(_MAX_STEPS):
        change, image = correction(residual)
        for _ in range(2 if done else 0):  # one pass of Gram-Schmidt leaves too much of what it should remove
            shares = images[:done] @ (squares * image)
            change, image = change - shares @ changes[:done], image - shares @ images[:done]
        length = np.linalg.norm(weights * image)
        if not length:
            return
        changes[done], images[done] = change / length, image / length
        share = images[done] @ (squares * residual)
        solution -= share * changes[done]
        residual -= share * images[done]
        left = excess(residual)
        milestone, stalled = (left, 0) if left < _GAIN * milestone else (milestone, stalled + 1)
        if left <= 1 or stalled >= _PATIENCE:
            return
