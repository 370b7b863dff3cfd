"""Symbolic points and scalars.

An expression remembers the coefficients that it was built from, as they were given. The same model can
therefore be expanded in floats to be solved, in fractions to be proven, or in sympy symbols.
"""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NoReturn, Self, TypeVar, overload

import numpy as np

from ..errors import InputError
from .rounding import DELICATE, DoubtError, Reciprocal, all_leaves, float_leaves, settled_leaves
from .unknowns import Unknowns

Number = Any  # float, int, Fraction or a sympy expression
T = TypeVar("T")
E = TypeVar("E", bound="_Expression")
POSITIONS = 0  # the group of vectors that are measured in units of x


class TwoProblemsError(InputError):
    """An expression of one problem met an expression of another."""


@dataclass(eq=False)
class Space(Unknowns):
    """The unknowns of one problem, as expressions."""

    minima: dict[int, tuple["Scalar", ...]] = field(default_factory=dict)
    problem: Any = None  # of a class in a later layer, which this file cannot name
    delicate_from: float = math.inf  # the serial from which exact coefficients may be too fine for floating point
    serials: Iterator[int] = field(default_factory=itertools.count)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.zero = Point(self)
        self.one = Scalar(self)

    def vector(self, group: int = POSITIONS) -> "Point":
        return Point(self, index=self._new_index("vector", self.vector_groups, group))

    def lasting_vector(self, group: int) -> "Point":
        """A vector that is never handed out again, even if it is made while `reusing`."""
        self.vector_groups.append(group)
        return Point(self, index=len(self.vector_groups) - 1)

    def value(self, group: int = 0) -> "Scalar":
        return Scalar(self, index=self._new_index("value", self.value_groups, group))


class _Expression:
    """A linear combination of earlier expressions, or a leaf if it has no parts."""

    __slots__ = ("index", "parts", "serial", "space")
    __array_ufunc__ = None  # so that a NumPy number on the left defers to us

    def __init__(self, space: Space, parts: tuple[tuple[Number, Self], ...] = (), index: int | None = None) -> None:
        self.space, self.parts, self.index = space, parts, index
        self.serial: int = next(space.serials)

    def _like(self, other: object) -> Self:
        raise NotImplementedError

    def __add__(self, other: object) -> Self:
        return type(self)(self.space, ((1, self), (1, self._like(other))))

    __radd__ = __add__

    def __sub__(self, other: object) -> Self:
        return type(self)(self.space, ((1, self), (-1, self._like(other))))

    def __rsub__(self, other: object) -> Self:
        return type(self)(self.space, ((-1, self), (1, self._like(other))))

    def __neg__(self) -> Self:
        return type(self)(self.space, ((-1, self),))

    def __pos__(self) -> Self:
        return self

    def __mul__(self, factor: Number) -> Self:
        return type(self)(self.space, ((self._scaled_by(factor), self),))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Self:
        return self * reciprocal(divisor)

    def __rtruediv__(self, other: object) -> NoReturn:
        raise _nonlinear("dividing by a symbolic expression")

    def __abs__(self) -> NoReturn:
        raise _nonlinear("abs()")

    def __float__(self) -> NoReturn:
        raise _nonlinear("a function such as sqrt or log of a symbolic expression")

    def _sympy_(self) -> NoReturn:
        """Makes a sympy coefficient on the left defer to us, where sympy would try float()."""
        import sympy

        raise sympy.SympifyError(self)

    def __hash__(self) -> int:
        return id(self)

    def expand(
        self, convert: Callable[[Number], T], stop: Callable[[Self], bool] | None = None
    ) -> list[tuple[T, Self]]:
        """The coefficient of each leaf, computed after passing every given coefficient through `convert`."""
        return all_leaves(self, convert, stop)

    @property
    def delicate(self) -> bool:
        return self.serial > self.space.delicate_from

    def leaves(self) -> list[tuple[float, Self]]:
        """The floating-point coefficient of each leaf, oldest first. Rounding residue is left out."""
        try:
            return list(float_leaves(self, self.delicate))[::-1]
        except DoubtError:
            return settled_leaves(self)

    def _scaled_by(self, number: object) -> Number:
        factor = coefficient(number)
        if type(factor) in (int, Fraction) and max(abs(factor.numerator), factor.denominator) > DELICATE:
            self.space.delicate_from = min(self.space.delicate_from, next(self.space.serials))
        return factor


class Point(_Expression):
    """A vector of any dimension: an iterate, a gradient, or a linear combination of them."""

    __slots__ = ("_newest",)

    def _like(self, other: object) -> "Point":
        if isinstance(other, Point):
            return in_space(self.space, other)
        if isinstance(other, numbers.Real) and other == 0:
            return self.space.zero
        raise InputError(f"a point can only be combined with a point or with 0, not with {type(other).__name__}")

    def __matmul__(self, other: "Point") -> "Scalar":
        product = Scalar(self.space)
        product.factors = (self, self._like(other))
        return product

    def __pow__(self, exponent: int) -> "Scalar":
        if exponent != 2:
            raise _nonlinear(f"the power {exponent} of a point")
        return self @ self

    def __eq__(self, other: object) -> "Constraint":  # type: ignore[override]
        return sqnorm(self - other) <= 0

    __hash__ = _Expression.__hash__

    def newest_vector(self) -> int | None:
        """The number of the last vector that this point depends on, or None if it is zero."""
        if not hasattr(self, "_newest"):
            try:
                self._newest: int | None = _first_index(float_leaves(self, self.delicate))
            except DoubtError:
                self._newest = _first_index(reversed(settled_leaves(self)))
            except TypeError:  # the coefficients are sympy symbols
                self._newest = _first_index(pair for pair in reversed(self.expand(lambda c: c)) if pair[0] != 0)
        return self._newest

    def __repr__(self) -> str:
        return "<symbolic point>"


def _first_index(leaves: Iterable[tuple[Number, Point]]) -> int | None:
    return next((leaf.index for _, leaf in leaves if leaf.index is not None), None)


class Scalar(_Expression):
    """A number that is linear in inner products and function values."""

    __slots__ = ("_leaves", "factors")
    factors: tuple[Point, Point]

    def _like(self, other: object) -> "Scalar":
        return as_scalar(self.space, other)

    def __pow__(self, exponent: Number) -> NoReturn:
        raise _nonlinear("a power of a scalar")

    def __le__(self, other: object) -> "Constraint":
        return Constraint(self - other)

    def __ge__(self, other: object) -> "Constraint":
        return Constraint(self._like(other) - self)

    def __eq__(self, other: object) -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, equality=True)

    def __lt__(self, other: object) -> NoReturn:
        raise InputError(
            "symbolic scalars have no order: write conditions with <= or >=, and use pep.minimum for min()"
        )

    __gt__ = __lt__
    __hash__ = _Expression.__hash__

    def split(self, convert: Callable[[Number], T]) -> tuple[list[tuple[T, Point, Point]], dict[int, T], T]:
        """The weighted inner products, the coefficient of each value, and the constant."""
        return self._sorted(self.expand(convert), convert(0))

    def terms(self) -> tuple[list[tuple[float, Point, Point]], dict[int, float], float]:
        """`split` in floating point, without rounding residue."""
        if not hasattr(self, "_leaves"):
            self._leaves: list[tuple[float, Scalar]] = self.leaves()
        return self._sorted(self._leaves, 0.0)

    def _sorted(
        self, leaves: Iterable[tuple[T, "Scalar"]], constant: T
    ) -> tuple[list[tuple[T, Point, Point]], dict[int, T], T]:
        products, values = [], {}
        for weight, leaf in leaves:
            if weight == 0:
                continue
            if leaf.index is not None:
                values[leaf.index] = weight
            elif leaf is self.space.one:
                constant = weight
            else:
                products.append((weight, *leaf.factors))
        return products, values, constant

    def __repr__(self) -> str:
        return "<symbolic scalar>"


@dataclass(frozen=True, eq=False)
class Constraint:
    """`expression <= 0`, or `expression == 0`."""

    expression: Scalar
    equality: bool = False

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a symbolic condition is neither true nor false: pass it to require(), one comparison at a time"
        )


@dataclass(frozen=True, eq=False)
class Semidefinite:
    """The condition that a matrix of scalars is symmetric and positive semidefinite."""

    entries: tuple[tuple[Scalar, ...], ...]


def psd(matrix: Iterable[Iterable[Scalar | Number]]) -> Semidefinite:
    """The condition that a square matrix of scalars and numbers is symmetric and positive semidefinite."""
    rows = [list(row) for row in matrix]
    symbolic = [entry for row in rows for entry in row if isinstance(entry, Scalar)]
    if not symbolic or any(len(row) != len(rows) for row in rows):
        raise InputError("psd needs a square matrix with at least one symbolic scalar")
    return Semidefinite(tuple(tuple(as_scalar(symbolic[0].space, entry) for entry in row) for row in rows))


@overload
def sqnorm(x: Point) -> Scalar: ...
@overload
def sqnorm(x: object) -> Number: ...
def sqnorm(x: Any) -> Any:
    """The squared Euclidean norm of a symbolic point or of an array."""
    if isinstance(x, Scalar):
        raise _nonlinear("the square of a scalar")
    return x @ x if isinstance(x, Point) else (x * x).sum()


def minimum(scalars: Iterable[Any]) -> Any:
    """The smallest of several scalars. It can be maximized, or bounded from below."""
    entries = list(scalars)
    if not entries:
        raise InputError("minimum needs at least one scalar")
    space = next((entry.space for entry in entries if isinstance(entry, Scalar)), None)
    if space is None:
        return min(entries)
    least = space.value(space.value_group())
    assert least.index is not None
    space.minima[least.index] = tuple(as_scalar(space, entry) for entry in entries)
    return least


def combine(weights: Sequence[Number], vectors: Sequence[Any]) -> Any:
    """The sum of weights[k] * vectors[k], for symbolic expressions or arrays."""
    first = vectors[0]
    if isinstance(first, _Expression):
        pairs = zip(weights, vectors, strict=True)
        parts = tuple((first._scaled_by(weight), in_space(first.space, v)) for weight, v in pairs)
        return type(first)(first.space, parts)
    total = weights[0] * first
    for weight, vector in zip(weights[1:], vectors[1:], strict=True):
        if weight:
            total = total + weight * vector
    return total


def leaf_indices(expressions: Iterable[Point | Scalar]) -> list[int]:
    """The numbers of those expressions that are themselves unknowns of the problem."""
    return [expression.index for expression in expressions if expression.index is not None]


def coefficient(number: object) -> Number:
    if type(number) is int:
        return number
    if isinstance(number, float):
        if not math.isfinite(number):
            raise InputError(f"a coefficient must be finite, got {number}")
        return number
    if isinstance(number, _Expression):
        raise _nonlinear("the product of two symbolic expressions", "; the inner product of two points is x @ y")
    if isinstance(number, np.generic | np.ndarray) and number.ndim == 0:
        return coefficient(number.item())
    if isinstance(number, numbers.Real) or hasattr(number, "free_symbols"):
        return number
    raise InputError(f"a coefficient must be a real number, got {type(number).__name__}")


def reciprocal(number: Number) -> Number:
    """1 / number without rounding."""
    number = coefficient(number)
    if number == 0:
        raise InputError("division of a symbolic expression by zero")
    if isinstance(number, float):
        return Reciprocal(*number.as_integer_ratio()[::-1])
    return 1 / number if hasattr(number, "free_symbols") else 1 / Fraction(number)


def as_scalar(space: Space, entry: object) -> Scalar:
    if isinstance(entry, Scalar):
        return in_space(space, entry)
    if isinstance(entry, Point):
        raise InputError("expected a scalar and got a point; for its squared norm use pep.sqnorm")
    return space.one * entry


def in_space(space: Space, expression: E) -> E:
    if expression.space is not space:
        raise TwoProblemsError("these expressions belong to two different problems; make all of them from one Problem")
    return expression


def _nonlinear(what: str, hint: str = "") -> InputError:
    return InputError(f"{what} is not linear in the Gram matrix{hint}")
