"""The exact numbers that rounded ones may stand for.

Rounding breaks the relations between a model's coefficients, and a proof may rest on them. So a float is read as a
small fraction, or else as a simple expression in floats that were met before. That is only a guess at what was meant,
but whatever is guessed lies within rounding of the float.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations

import numpy as np
from flint import fmpz_mat

from ..array_types import Array
from ..model.expressions import Number
from ..model.rounding import RESIDUE, Reciprocal

ROUNDING = 16 * RESIDUE  # the most that a number is moved, relatively. It may have been through every step of a method.
_ROUNDOFF = 2.0**-53
# How likely a random number may be to fit as well. A relation is looked for in many ways, so each must be surer.
_CHANCE, _CHANCE_OF_RELATION = 1e-3, 1e-6
_HUGE = 1e140  # the product of two smaller numbers is still a float
_CANCELLING = 1e3  # numbers that differ by more than this factor say little about each other's last digits
_FIRST, _LATEST = 3, 3  # of the irrational numbers so far: a model's constants, and those of the current step


def small_fraction(number: float, size: float | None = None) -> Fraction | None:
    """The simplest fraction within rounding of a number whose terms had this `size`, unless it may be an accident."""
    size = abs(number) if size is None else size
    if abs(number) <= RESIDUE * size:
        return Fraction(0)
    exact = Fraction(number)
    for fraction in _convergents(exact):
        error, height = float(abs(fraction - exact)) / size, abs(fraction.numerator) * fraction.denominator
        if height * max(error, _ROUNDOFF) * size > _CHANCE * abs(number):
            if error <= ROUNDING:
                break
        elif error <= ROUNDING:
            return fraction
    decimal = Fraction(f"{number:.6g}")  # its power of ten, as in 3e-15, makes it no less likely to be meant
    return decimal if abs(decimal - exact) <= 4 * _ROUNDOFF * abs(number) else None


def _convergents(number: Fraction) -> Iterator[Fraction]:
    top, bottom = number.as_integer_ratio()
    (p, q), (next_p, next_q) = (0, 1), (1, 0)
    while bottom:
        whole, rest = divmod(top, bottom)
        (p, q), (next_p, next_q) = (next_p, next_q), (whole * next_p + p, whole * next_q + q)
        top, bottom = bottom, rest
        yield Fraction(next_p, next_q)


class Numerals:
    """`moved` has the floats that were not taken at their binary values, and `change` the most that one moved."""

    def __init__(self) -> None:
        self.moved: dict[float, Fraction] = {}
        self.change = 0.0
        self._read: dict[float, Fraction] = {0.0: Fraction(0)}
        self._irrational: list[Fraction] = []
        self._known: dict[float, Fraction] = {1.0: Fraction(1)}  # by the nearest float

    def __call__(self, number: Number) -> Fraction:
        if isinstance(number, Reciprocal):
            return 1 / self(number.denominator / number.numerator)
        if not isinstance(number, float):
            return Fraction(number)
        if (size := abs(number)) not in self._read:
            self._read[size] = small_fraction(size) or self._related(Fraction(size))
            self._note(Fraction(size), self._read[size], size)
            self.meet(self._read[size])
        return self._read[size] if number > 0 else -self._read[size]

    def meet(self, number: Fraction) -> None:
        """Later floats may be read in terms of this number."""
        if 1 / _HUGE < abs(number) < _HUGE:
            self._known.setdefault(abs(float(number)), abs(number))

    def of_sum(self, terms: Sequence[Fraction]) -> Fraction:
        """Its rounding is measured against its terms."""
        number, size = sum(terms, Fraction(0)), float(sum(map(abs, terms)))
        exact = small_fraction(float(number), size)
        exact = self(float(number)) if exact is None else exact
        self._note(abs(number), abs(exact), size)
        return exact

    def _note(self, given: Fraction, exact: Fraction, size: float) -> None:
        if exact != given:
            self.moved[float(given)] = exact
            self.change = max(self.change, float(abs(exact - given)) / size)

    def _related(self, number: Fraction) -> Fraction:
        guesses = chain(self._of_two(float(number)), self._of_irrationals(number))
        exact = next((each for each in guesses if each and abs(each - number) <= ROUNDING * number), None)
        if exact is None:
            self._irrational.append(number)
        return exact or number

    def _of_two(self, number: float) -> Iterator[Fraction]:
        """A known number, or one operation on two of them. Multiplying a recursion out gives such numbers."""
        known = np.array(sorted(self._known))

        def matches(wanted: Array) -> Iterator[tuple[Fraction, Fraction]]:
            places = np.minimum(np.searchsorted(known, wanted * (1 - ROUNDING)), len(known) - 1)
            for k in np.flatnonzero(abs(known[places] - wanted) <= ROUNDING * wanted):
                yield self._known[known[places[k]]], self._known[known[k]]

        yield from (a for a, _ in matches(np.array([number])))
        yield from (a * b for a, b in matches(number / known))
        yield from (a / b for a, b in matches(number * known))
        yield from (a - b for a, b in matches(np.where(known < _CANCELLING * number, number + known, np.nan)))
        yield from (a + b for a, b in matches(np.where(known > number / _CANCELLING, number - known, np.nan)))

    def _of_irrationals(self, number: Fraction) -> Iterator[Fraction | None]:
        """Expressions with small whole coefficients, the simplest kinds first."""
        one, known = Fraction(1), list(dict.fromkeys([*self._irrational[:_FIRST], *self._irrational[-_LATEST:]]))
        pairs = list(combinations(known, 2))
        terms = [*known, *(1 / a for a in known), *(term for a, b in pairs for term in (a * b, a / b, b / a))]
        yield from (_quotient(number, [term], [one]) for term in terms)
        yield from (_quotient(number, [one, term], [one]) for term in terms)
        yield from (_quotient(number, [one, a], [one, a]) for a in known)
        yield from (_quotient(number, [one, a, b], [one]) for a, b in pairs)


def _quotient(number: Fraction, above: Sequence[Fraction], below: Sequence[Fraction]) -> Fraction | None:
    """The number as one sum of small multiples over another, by lattice reduction."""
    terms = [*above, *(number * each for each in below)]
    scale = 1 / (Fraction(RESIDUE) * max(terms))
    lattice = [[*(int(j == k) for j in range(len(terms))), round(term * scale)] for k, term in enumerate(terms)]
    weights = [int(weight) for weight in fmpz_mat(lattice).lll().tolist()[0][:-1]]
    top = sum(weight * each for weight, each in zip(weights, above, strict=False))
    bottom = -sum(weight * each for weight, each in zip(weights[len(above) :], below, strict=True))
    if not bottom:
        return None
    error = max(float(abs(top / bottom / number - 1)), _ROUNDOFF)
    choices = math.prod(2 * abs(weight) + 1 for weight in weights)
    return Fraction(top) / bottom if choices * error <= _CHANCE_OF_RELATION else None
