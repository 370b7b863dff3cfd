"""The exact subspace that a numerical one stands for, as the place where some of the model's own vectors vanish."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from flint import fmpq_mat

from ..array_types import Array, Indices, Mask
from ..solving.compiling import Compiled
from .equations import null_space
from .rounding import Directions, RationalExpansion, rational, rationals

_VANISHING = 1e-3  # for a unit vector. A wrong guess costs only time, since the exact check has the last word.
_INDEPENDENT = 1e-4
_NOISE = 1e-9  # vectors that vanish better than this are equally good, and the more independent one is taken
_GUESSED = 1e-6  # the same for small fractions, which come after the model's vectors
_DENOMINATOR = 64


class Kernels:
    """A subspace lies in one block, whose `coordinates` are some of the compiled program's.

    The model's vectors are linear forms on it.
    """

    def __init__(self, compiled: Compiled, exact: RationalExpansion, rows: Indices) -> None:
        self._exact, self._rows, self._kept = exact, rows, compiled.scaling.kept_vectors
        self._basis = (compiled.basis * compiled.scaling.vector_scales)[:, self._kept]
        originals = np.flatnonzero(self._kept)
        self.coordinates = [np.flatnonzero(np.isin(originals, block)) for block in exact.blocks]

    @cached_property
    def _vectors(self) -> list[tuple[Any, ...]]:
        return list(dict.fromkeys(tuple(vector) for vector in _model_vectors(self._exact, self._rows)))

    def directions(self, kernels: Mapping[int, Array]) -> Directions | None:
        found = {block: own[0] for block, kernel in kernels.items() if (own := self.recovered(block, kernel))}
        return found if len(found) == len(kernels) else None

    def recovered(self, block: int, kernel: Array) -> tuple[Any, Array] | None:
        """Exact directions in the problem's vectors that span about `kernel`, and an orthonormal basis of them."""
        indices, (size, count) = self._exact.blocks[block], kernel.shape
        basis, own = self._basis[indices][:, self.coordinates[block]], [] if block else self._vectors
        vectors = own + _small_fractions(basis @ kernel, self._kept[indices])
        floors = np.where(np.arange(len(vectors)) < len(own), _NOISE, _GUESSED)
        chosen = _most_vanishing(np.array(vectors, dtype=float).reshape(-1, len(basis)) @ basis, kernel, floors)
        if len(chosen) < size - count:
            return None
        forms = fmpq_mat(len(chosen), len(basis), [entry for k in chosen for entry in vectors[k]])
        exact_basis = rationals(basis)
        null = null_space(forms * exact_basis)
        return exact_basis * null, np.linalg.qr(np.array(null.tolist(), dtype=float))[0]


def _small_fractions(directions: Array, kept: Mask) -> list[tuple[Any, ...]]:
    """The forms in the kept vectors that vanish on the directions, each solved for one of them and rounded."""
    forms = scipy.linalg.null_space(directions[kept].T).T
    if not forms.size:
        return []
    pivots = scipy.linalg.qr(forms, mode="r", pivoting=True)[1][: len(forms)]
    solved = np.zeros((len(forms), len(kept)))
    solved[:, kept] = np.linalg.solve(forms[:, pivots], forms)
    return [tuple(rational(Fraction(entry).limit_denominator(_DENOMINATOR)) for entry in line) for line in solved]


def _model_vectors(exact: RationalExpansion, rows: Indices) -> Iterator[Any]:
    """The factors of the rows' inner products, and the differences between a function's points or gradients."""
    for row in rows.tolist():
        for _, left, right in exact.row(row).products:
            yield from (left, right)
    for samples in exact.inequalities.samples.values():
        for vectors in ([exact.vector(s.x) for s in samples], [exact.vector(s.g) for s in samples]):
            yield from vectors
            yield from (vector - earlier for k, vector in enumerate(vectors) for earlier in vectors[:k])


def _most_vanishing(forms: Array, kernel: Array, floors: Array) -> list[int]:
    """Independent forms that vanish on `kernel`, the surest first."""
    lengths = np.linalg.norm(forms, axis=1, keepdims=True)
    forms = forms / np.where(lengths > 0, lengths, 1.0)
    errors, chosen = np.linalg.norm(forms @ kernel, axis=1) + floors, list[int]()
    for _ in range(kernel.shape[0] - kernel.shape[1]):
        news = np.linalg.norm(forms, axis=1)
        sureness = np.where(news > _INDEPENDENT, news / errors, 0.0)
        best = int(sureness.argmax())
        if sureness[best] < 1 / _VANISHING:
            break
        chosen.append(best)
        forms = forms - np.outer(forms @ forms[best], forms[best]) / news[best] ** 2
    return chosen
