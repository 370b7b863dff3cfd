"""Signs, early on a path, that its end is not worth waiting for."""

import numpy as np

from ..interior.path import Progress
from ..program import Program
from .estimates import violations

# Relative errors. Between the two, vectors that have a limit change by a few per cent.
_ROUGH, _FINE = 1e-2, 5e-6
_GROWTH = 3.0
_FAR, _BROKEN = 10.0, 0.1  # times a real run's objective, and the share of a row's terms that it is off by


class DriftWatch:
    """Called with each iterate of one path. Says whether its longest vector has gone on growing.

    The optimum then lies at infinity, and nearing it would take twice the usual steps.
    """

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


class FarWatch:
    """Says whether a working set is nowhere near enough, at the first iterate that tells the size of its optimum."""

    def __init__(self, program: Program, working_set: int, attained: float) -> None:
        self.program, self.working_set, self.attained = program, working_set, attained
        self.has_looked, self.is_far = not attained > 0, False

    def __call__(self, progress: Progress) -> bool:
        if not self.has_looked and progress.error < abs(progress.dual):
            self.has_looked = True
            if progress.primal > _FAR * self.attained:
                broken = violations(self.program, progress.iterate.instance)[2] > _BROKEN
                self.is_far = bool(broken.sum() > self.working_set / 2)
        return self.is_far


def _longest(progress: Progress) -> float:
    factors = progress.iterate.block_instance.factors
    return max(float(np.linalg.norm(group, axis=2).max(initial=0)) for group in factors)
