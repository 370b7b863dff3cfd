"""One step of a stochastic method on an average of functions. An expectation is the mean over `index`."""

from collections.abc import Sequence
from typing import Any


def sgd_step(functions: Sequence[Any], index: int, x: Any, step: float) -> Any:
    return x - step * functions[index].grad(x)


def saga_step(functions: Sequence[Any], index: int, x: Any, table: Sequence[Any], step: float) -> tuple[Any, list[Any]]:
    """The next iterate and table of gradients: Defazio, Bach, Lacoste-Julien, "SAGA"."""
    g = functions[index].grad(x)
    after = x - step * (g - table[index] + sum(table) / len(table))
    return after, [g if k == index else stored for k, stored in enumerate(table)]
