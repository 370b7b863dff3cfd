"""Tune a two-sequence proximal gradient family, starting from the plain proximal gradient method."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import pep_design as pep

from .report import Report

STEPS = 5


def family(parameters: np.ndarray) -> pep.Method:
    """y takes the proximal steps, with gradients from x; x follows y, with inertia."""
    sizes, follow, inertia = parameters.reshape(3, -1)

    def two_sequences(f: Any, g: Any, x: Any, step: float) -> Iterator[Any]:
        y = previous = x
        for size, a, b in zip(sizes, follow, inertia, strict=True):
            after = g.prox(y - size * step * f.grad(x), size * step)
            x, previous, y = x + a * (after - x) + b * (x - previous), x, after
            yield y

    return pep.Algorithm(two_sequences, len(sizes), proximal=True)


def tuned(steps: int = STEPS) -> Any:
    return pep.tune(family, np.repeat([1.0, 1.0, 0.0], steps), pep.Setting(pep.SmoothConvex()))


def main() -> None:
    # Jang, Das Gupta, Ryu, "Computer-assisted design of accelerated composite optimization methods: OptISTA".
    optista = 1 / (1 / pep.methods.CATALOGUE["ogm"].bound.value(STEPS, 0) - 2)
    pogm, result = pep.analyze(pep.methods.pogm(STEPS), pep.Setting(pep.SmoothConvex())).value, tuned()
    report = Report(
        "tuned-proximal",
        f"A tuned proximal gradient family, N = {STEPS}",
        ["method", "worst case", "over OptISTA's bound", "check"],
    )
    for name, value in (("proximal gradient, the start", result.start_value), ("POGM", pogm)):
        report.add(name, value, f"{value / optista:.6f}", "")
    value = result.worst_case.value
    report.add("tuned", value, f"{value / optista:.6f}", report.verdict(value < pogm))
    report.finish()


if __name__ == "__main__":
    main()
