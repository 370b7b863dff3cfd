"""Check the certificate in a method file, in exact arithmetic. This file is all that a referee has to trust.

It rebuilds every inequality from the file's setting and step sizes. With x* = 0 and f* = 0, each is a `Form` in
the vectors (x_0, g_0, ..., g_N) and the values f_i that is at most zero. If

    sum(multiplier * form) - measure + bound

has no f_i left, a constant that is not negative, and a positive semidefinite quadratic part, then it is never
negative, and so measure <= bound.
"""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mat, fmpz

from ..errors import ProofError

UPDATE = "x[i+1] = x[i] - step_scale * sum(h[i][j] * grad(x[j]) for j in 0..i)"
# A certificate gives up a little to be strictly feasible. A stated worst case may be below it by this share.
STATED_TOLERANCE = Fraction(1, 10**5)


class Form:
    """sum(weight * <u, v>) + sum(coefficient * value). The value named "1" is the constant one."""

    def __init__(self, products: Any = (), values: Mapping[str, Any] | None = None) -> None:
        self.products, self.values = list(products), dict(values or {})

    def __add__(self, other: "Form") -> "Form":
        values = {name: self.values.get(name, 0) + other.values.get(name, 0) for name in self.values | other.values}
        return Form(self.products + other.products, values)

    def __mul__(self, factor: Any) -> "Form":
        return Form([(w * factor, u, v) for w, u, v in self.products], {k: c * factor for k, c in self.values.items()})

    def __sub__(self, other: "Form") -> "Form":
        return self + other * -1


def dot(u: Any, v: Any) -> Form:
    return Form([(fmpq(1), u, v)])


def value(name: str) -> Form:
    return Form(values={name: fmpq(1)})


def verify_document(document: Mapping[str, Any]) -> Fraction:
    """The bound that the certificate proves for `h`. Raises `ProofError` with the reason if it proves none."""
    if not isinstance(document.get("certificate"), Mapping):
        raise ProofError("the file has no certificate; `pep-design prove` adds one")
    try:
        bound = _check_proof(document)
        _check_stated(document.get("worst_case"), bound)
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        raise ProofError(f"the file is not well formed: {type(error).__name__} {str(error)[:100]}") from error
    return bound


def _check_proof(document: Mapping[str, Any]) -> Fraction:
    run = _Run(document)
    bound = _rational(document["certificate"]["bound"])
    total = value("1") * bound - run.measure()
    for name, text in document["certificate"]["multipliers"].items():
        (form, is_equality), multiplier = run.condition(name), _rational(text)
        if multiplier < 0 and not is_equality:
            raise ProofError(f"the multiplier of the inequality {name} is negative")
        total += form * multiplier
    if total.values.pop("1") < 0:
        raise ProofError("the multipliers do not reach the stated bound")
    if left := [name for name, coefficient in total.values.items() if coefficient != 0]:
        raise ProofError(f"the function values do not cancel: {left[0]} is left over")
    left_factors = fmpq_mat([(u * weight).entries() for weight, u, _ in total.products] or [run.zero.entries()])
    half = left_factors.transpose() * fmpq_mat([v.entries() for _, _, v in total.products] or [run.zero.entries()])
    if not is_semidefinite(half + half.transpose()):
        raise ProofError("what remains is not a sum of squares")
    return Fraction(int(bound.p), int(bound.q))


def _check_stated(stated: Mapping[str, Any] | None, bound: Fraction) -> None:
    if stated is None:
        return
    slack = STATED_TOLERANCE * abs(bound)
    numbers = {key: Fraction(stated[key]) for key in ("value", "lower", "upper") if stated[key] is not None}
    too_high = numbers.values() if stated["status"] == "tight" else [numbers.get("lower", bound)]
    if stated["status"] == "unbounded" or any(number > bound + slack / 5 for number in too_high):
        raise ProofError(f"the stated worst case is contradicted: the certificate proves at most {float(bound):.9g}")
    if any(numbers.get(key, bound) < bound - slack for key in ("value", "upper")):
        raise ProofError(f"the stated worst case is smaller than the {float(bound):.9g} that the certificate proves")


class _Run:
    """The method's iterates, gradients and values, as exact combinations of the unknowns."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        h, self.setting, step = document["h"], document["setting"], _number(document["step_scale"])
        self.kind, self.steps = self.setting["class"], len(h)
        if (
            document["steps"] != len(h)
            or document["update"] != UPDATE
            or any(len(row) != i + 1 for i, row in enumerate(h))
        ):
            raise ProofError("`steps`, `update` and the rows of `h` do not describe one method")
        self.L, self.mu, self.M = (
            _number(self.setting.get(key, default)) for key, default in (("L", 1), ("mu", 0), ("M", 1))
        )
        if not 0 <= self.mu < self.L or self.M <= 0:
            raise ProofError("the setting needs 0 <= mu < L and M > 0")
        size = (len(h) + 2) * (2 if self.kind == "quadratic" else 1)
        self.zero, self.units = fmpq_mat(1, size), [fmpq_mat([[int(a == b) for b in range(size)]]) for a in range(size)]
        self.x, self.g, self.f = {"*": self.zero}, {"*": self.zero}, {"*": Form()}
        x = self.units[0]
        for i in range(len(h) + 1):
            # A differentiable function has one gradient and one value at a point that is met twice.
            same = next((key for key in self.x if self.x[key] == x and "L" in self.setting), None)
            self.x[str(i)] = x
            self.g[str(i)], self.f[str(i)] = (
                (self.g[same], self.f[same]) if same else (self.units[i + 1], value(f"f(x{i})"))
            )
            if i < len(h):
                x = x - sum((self.g[str(j)] * _number(entry) for j, entry in enumerate(h[i])), self.zero) * step

    def quantity(self, name: str, i: int) -> Form:
        x, g = self.x[str(i)], self.g[str(i)]
        known = {"gap": self.f[str(i)], "distance": dot(x, x), "gradient": dot(g, g)}
        if name not in known:
            raise ProofError(f"the criterion {name[:50]!r} is not one that a file can define")
        return known[name]

    def measure(self) -> Form:
        name = self.setting["measure"]
        return value("minimum") if name in ("best-gap", "best-gradient") else self.quantity(name, self.steps)

    def condition(self, name: str) -> tuple[Form, bool]:
        """The named form, and whether it is zero rather than at most zero."""
        x, g, f, L, mu, kind = self.x, self.g, self.f, self.L, self.mu, self.kind
        if name == "initial":
            return self.quantity(self.setting["initial"], 0) - value("1") * _number(
                self.setting.get("initial_bound", 1)
            ), False
        if (match := re.fullmatch(r"minimum1\[(\d+)\]", name)) and self.setting["measure"].startswith("best-"):
            return value("minimum") - self.quantity(self.setting["measure"][5:], int(match[1])), False
        if match := re.fullmatch(r"f\(x(\d+|\*), x(\d+|\*)\)", name):
            i, j = match.groups()
            dx, dg = x[i] - x[j], g[i] - g[j]
            tangent = f[j] - f[i] + dot(g[j], dx)
            if kind == "smooth-convex":
                return tangent + (dot(dg, dg) + dot(dx, dx) * (L * mu) - dot(dg, dx) * (2 * mu)) * (
                    1 / (2 * (L - mu))
                ), False
            if kind == "smooth-nonconvex":
                return tangent + dot(dg, dx) * fmpq(1, 2) + dot(dg, dg) * (1 / (4 * L)) - dot(dx, dx) * (L / 4), False
            if kind == "lipschitz-convex":
                return tangent, False
        if (match := re.fullmatch(r"f\.bound\(x(\d+|\*)\)", name)) and kind == "lipschitz-convex":
            return dot(g[match[1]], g[match[1]]) - value("1") * self.M**2, False
        if (match := re.fullmatch(r"f\.global\(x(\d+), x\*\)", name)) and kind == "smooth-nonconvex":
            return dot(g[match[1]], g[match[1]]) * (1 / (2 * L)) - f[match[1]], False
        if (match := re.fullmatch(r"f\.value(\d+)", name)) and kind == "quadratic":
            return f[match[1]] - dot(g[match[1]], x[match[1]]) * fmpq(1, 2), True
        if (match := re.fullmatch(r"f\.spectrum\[(\d+),(\d+)\]", name)) and kind == "quadratic":
            # (A - mu)(L - A) has a square root; the extra vectors are that root applied to the iterates.
            i, j = match.groups()
            roots = dot(*(self.units[self.steps + 2 + int(k)] for k in (i, j)))
            return dot(g[i] - x[i] * mu, x[j] * L - g[j]) - roots, True
        raise ProofError(f"{name[:50]!r} is not a condition of the class {str(kind)[:50]!r}")


def is_semidefinite(matrix: Any) -> bool:
    """By elimination in ball arithmetic. Where that cannot decide, by the signs of the characteristic polynomial."""
    with ctx.workprec(200 + 16 * matrix.nrows()):
        rows = [[arb(entry) for entry in row[: i + 1]] for i, row in enumerate(matrix.tolist())]
        while rows:
            *column, pivot = rows.pop()
            if pivot < 0:
                return False
            if pivot > 0:
                for row, entry in zip(rows, column, strict=True):
                    share = entry / pivot
                    row[:] = [old - share * other for old, other in zip(row, column, strict=False)]
            elif not all(entry.is_zero() for entry in [*column, pivot]):
                return all(coefficient >= 0 for coefficient in (-matrix).charpoly().coeffs())
    return True


def _number(number: Any) -> Any:
    if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
        raise ProofError(f"expected a finite number, got {repr(number)[:50]}")
    return fmpq(*number.as_integer_ratio())


def _rational(text: Any) -> Any:
    match = re.fullmatch(r"(-?[0-9]{1,20000})(?:/([1-9][0-9]{0,19999}))?", text) if isinstance(text, str) else None
    if not match:
        raise ProofError(f'expected a fraction "p/q", got {repr(text)[:50]}')
    return fmpq(fmpz(match[1]), fmpz(match[2] or "1"))
