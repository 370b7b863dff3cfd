"""Methods on sets, operators and kernels.

Each is a plain generator of iterates. Its oracles are symbolic ones from a `Problem`, or any objects with the
same methods: `project`, `resolvent`, `linear_minimizer`, `mirror_step`, `grad`, or a call.
"""

from collections.abc import Iterator
from typing import Any


def conditional_gradient(f: Any, constraint: Any, x: Any, steps: int) -> Iterator[Any]:
    """Frank and Wolfe's method with the steps 2 / (k + 1)."""
    for k in range(1, steps + 1):
        x = x + 2 * (constraint.linear_minimizer(f.grad(x)) - x) / (k + 1)
        yield x


def alternating_projections(first: Any, second: Any, x: Any, steps: int) -> Iterator[Any]:
    for _ in range(steps):
        x = second.project(first.project(x))
        yield x


def dykstra(first: Any, second: Any, x: Any, steps: int) -> Iterator[Any]:
    p = q = 0 * x
    for _ in range(steps):
        y = first.project(x + p)
        p = x + p - y
        x = second.project(y + q)
        q = y + q - x
        yield x


def douglas_rachford(A: Any, B: Any, w: Any, steps: int, step: float = 1.0, relaxation: float = 1.0) -> Iterator[Any]:
    """The governing sequence w for a zero of A + B. The zero itself is `B.resolvent(w, step)`."""
    return three_operator_splitting(A, B, lambda x: 0, w, steps, step, relaxation)


def three_operator_splitting(
    A: Any, B: Any, C: Any, w: Any, steps: int, step: float = 1.0, relaxation: float = 1.0
) -> Iterator[Any]:
    """Davis and Yin's method for a zero of A + B + C, with C cocoercive."""
    for _ in range(steps):
        x = B.resolvent(w, step)
        y = A.resolvent(2 * x - w - step * C(x), step)
        w = w - relaxation * (x - y)
        yield w


def krasnoselskii_mann(T: Any, x: Any, steps: int, relaxation: float = 0.5) -> Iterator[Any]:
    for _ in range(steps):
        x = x + relaxation * (T(x) - x)
        yield x


def halpern(T: Any, x0: Any, steps: int) -> Iterator[Any]:
    """With the anchor weights 1 / (k + 1) of Lieder, "On the convergence rate of the Halpern-iteration"."""
    x = x0
    for k in range(1, steps + 1):
        x = (x0 + k * T(x)) / (k + 1)
        yield x


def mirror_descent(f: Any, kernel: Any, x: Any, steps: int, step: float = 1.0) -> Iterator[Any]:
    for _ in range(steps):
        x = kernel.mirror_step(x, f.grad(x), step)
        yield x
