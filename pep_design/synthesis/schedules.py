"""Step sizes for gradient descent, built by joining two shorter schedules around one long step.

Grimmer, Shu, Wang, "Composing optimized stepsize schedules for gradient descent", and Zhang, Jiang, "Accelerated
gradient descent by concatenation of stepsize schedules". They are starting points: nothing relies on their rates.
"""

import math

_Schedule = tuple[float, list[float]]  # a rate, and the steps that attain it


def joined_schedule(steps: int) -> list[float]:
    """The best schedule of this kind for the gap, by dynamic programming. Reversed, it serves the gradient."""
    inner: list[_Schedule] = [(1.0, [])]
    final: list[_Schedule] = [(1.0, [])]
    for length in range(1, steps + 1):
        inner.append(min(_join_inner(inner[k], inner[length - 1 - k]) for k in range(length)))
        final.append(min(_join_final(inner[k], final[length - 1 - k]) for k in range(length)))
    return final[steps][1]


def _join_inner(first: _Schedule, second: _Schedule) -> _Schedule:
    (a, before), (b, after) = first, second
    root = math.sqrt(a * a + 6 * a * b + b * b)
    return 2 * a * b / (a + b + root), [*before, 1 + (root - a - b) / (2 * a * b), *after]


def _join_final(first: _Schedule, second: _Schedule) -> _Schedule:
    (a, before), (b, after) = first, second
    root = math.sqrt(a * a + 8 * a * b)
    return 2 * a * b / (a + 4 * b + root), [*before, 1 + (root - a) / (4 * a * b), *after]
