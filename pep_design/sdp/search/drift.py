"""Notice early that a path is heading for an optimum at infinity, which it would near in twice the usual steps."""

import numpy as np

from ..interior.path import Progress

# Relative errors. Between the two, vectors that have a limit change by a few per cent.
_ROUGH, _FINE = 1e-2, 5e-6
_GROWTH = 3.0


class DriftWatch:
    """Called with each iterate of one path. Says whether its longest vector has gone on growing."""

    def __init__(self) -> None:
        self.earlier: float | None = None
        self.drifting = False

    def __call__(self, progress: Progress) -> bool:
        size = abs(progress.dual)
        if self.earlier is None and progress.error < _ROUGH * size:
            self.earlier = max(_longest(progress), 1.0)
        elif self.earlier is not None and progress.error < _FINE * size:
            self.drifting = _longest(progress) > _GROWTH * self.earlier
        return self.drifting


def _longest(progress: Progress) -> float:
    factors = progress.iterate.block_instance.factors
    return max(float(np.linalg.norm(group, axis=2).max(initial=0)) for group in factors)
