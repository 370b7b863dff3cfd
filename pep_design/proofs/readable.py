"""Proofs for people: as plain text, and as a LaTeX document."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from ..model.expressions import Point, Scalar
from ..model.families import Family
from ..model.inequalities import Inequalities
from ..model.saddles import SaddleSample
from .expansion import complete_squares
from .rounding import RationalExpansion, fraction

_SHORT = 10**5  # the largest numerator or denominator that is printed as a fraction
_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


def latex_text(text: str) -> str:
    """Any text as inert LaTeX."""
    printable = re.sub(r"[^ -~]", "?", text)
    return "".join(_LATEX_ESCAPES.get(c, f"\\{c}" if c in "{}$&#%_" else c) for c in printable)


def rounded_up(bound: Fraction) -> str:
    """Ten digits, and still a bound."""
    return f"{float(Context(10, ROUND_CEILING).divide(bound.numerator, bound.denominator)):.10g}"


def _latex_name(name: str) -> str:
    if match := re.fullmatch(r"([A-Za-z])_?(\d*|\*|[ij])('*)", name):
        return f"{match[1]}_{{{match[2]}}}{match[3]}" if match[2] else name
    return rf"\text{{{latex_text(name)}}}"


@dataclass(frozen=True)
class Style:
    name: Callable[[str], str]
    prose: Callable[[str], str]
    display: Callable[[str], str]
    fraction: str
    power: str
    square: str
    product: str
    at_most: str
    at_least: str
    dots: str
    document: str


TEXT = Style(
    name=str,
    prose=lambda text: "\n" + textwrap.fill(text, 100) + "\n",
    display=lambda text: textwrap.fill(
        text, 100, initial_indent="    ", subsequent_indent="        ", break_on_hyphens=False
    ),
    fraction="{}/{}",
    power="{}e{}",
    square="|{}|^2",
    product="<{}, {}>",
    at_most="<=",
    at_least=">=",
    dots="...",
    document="{}\n",
)
# Formulas are set inline, in paragraphs of their own, so that TeX can break them at any length.
LATEX = Style(
    name=_latex_name,
    prose=lambda text: f"\n\\medskip\\noindent {latex_text(text)}\n",
    display=lambda text: "\\formula{" + textwrap.fill(text, 110, break_long_words=False, break_on_hyphens=False) + "}",
    fraction="\\frac{{{}}}{{{}}}",
    power="{}{{\\cdot}}10^{{{}}}",
    square="\\lVert {} \\rVert^2",
    product="\\langle {}, {} \\rangle",
    at_most="\\le",
    at_least="\\ge",
    dots="\\dots",
    document=(
        "\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\raggedright\n"
        "\\newcommand{{\\formula}}[1]{{\\par\\smallskip\\hangindent=4em\\hspace*{{2em}}$#1$\\par}}\n"
        "\\begin{{document}}\n{}\n\\end{{document}}\n"
    ),
)


class Naming:
    """Names for a problem's unknowns, and its expressions written with them."""

    def __init__(self, style: Style, inequalities: Inequalities, exact: RationalExpansion | None = None) -> None:
        """Coefficients are written as `exact` reads them."""
        self.style, self._exact, problem = style, exact, inequalities.problem
        self._fraction = exact.fraction if exact else Fraction
        self.vectors = [style.name(f"v{k}") for k in range(inequalities.vector_count + len(inequalities.slack_groups))]
        self.values = {k: style.name(f"t{k}") for k in range(inequalities.value_count)}
        self.points = {point.serial: (point, style.name(name)) for name, point in problem.labels.values()}
        for source, names in inequalities.sample_names.items():
            for sample, name in zip(source.record.samples, names, strict=False):
                function, at = style.name(source.name), style.name(name)
                self.points.setdefault(sample.x.serial, (sample.x, at))
                if sample.g.index is not None:
                    self.vectors[sample.g.index] = (
                        f"{function}'({at})" if source.kind.has_values else f"{function}({at})"
                    )
                if isinstance(sample, SaddleSample):
                    for part, gradient in (("x", sample.g), ("y", sample.h)):
                        if gradient.index is not None:
                            self.vectors[gradient.index] = f"{style.name(f'{source.name}_{part}')}({at})"
                if sample.f.index is not None and "'" not in name:
                    self.values[sample.f.index] = f"{function}({at})"
        for point, name in self.points.values():
            if point.index is not None:
                self.vectors[point.index] = name

    def number(self, number: Any) -> str:
        exact = fraction(number) if isinstance(number, fmpq) else Fraction(number)
        if exact < 0:
            return "-" + self.number(-exact)
        if max(exact.numerator, exact.denominator) <= _SHORT:
            return str(exact) if exact.denominator == 1 else self.style.fraction.format(*exact.as_integer_ratio())
        mantissa, _, exponent = f"{float(exact):#.8g}".partition("e")
        return self.style.power.format(mantissa, int(exponent)) if exponent else mantissa

    def combination(self, terms: Iterable[tuple[Any, str]]) -> str:
        text = ""
        for weight, name in terms:
            if weight:
                size = "" if abs(weight) == 1 and name else self.number(abs(weight))
                text += f" {'-' if weight < 0 else '+'} {f'{size} {name}'.strip()}"
        return text[3:] if text.startswith(" +") else text.strip() or "0"

    def point(self, point: Point, vectors: Sequence[str] | None = None) -> str:
        leaves = point.expand(self._fraction, lambda node: not vectors and node.serial in self.points)
        named = [(w, leaf) for w, leaf in leaves if leaf.parts or leaf.index is not None]
        names = [
            self.points[leaf.serial][1] if leaf.index is None else (vectors or self.vectors)[leaf.index]
            for _, leaf in named
        ]
        return self.combination(sorted(zip((w for w, _ in named), names, strict=True), key=lambda term: term[0] < 0))

    def scalar(
        self, scalar: Scalar, vectors: Sequence[str] | None = None, values: Mapping[int, str] | None = None
    ) -> str:
        products, coefficients, constant = (self._exact.stated(scalar) if self._exact else scalar).split(self._fraction)
        terms = sorted(
            ((w, (values or self.values)[index]) for index, w in coefficients.items()), key=lambda term: term[0] < 0
        )
        for weight, u, v in products:
            left, right = self.point(u, vectors), self.point(v, vectors)
            if "0" not in (left, right):
                terms.append((weight, (self.style.square if left == right else self.style.product).format(left, right)))
        return self.combination([*terms, (constant, "")])

    def relation(self, left: str, equality: bool) -> str:
        return f"{left} {'=' if equality else self.style.at_most} 0"

    def family(self, family: Family) -> str:
        function, (i, j) = self.style.name(family.source.name), (self.style.name(f"x_{k}") for k in "ij")
        prime = "'" if family.kind.has_values else ""
        vectors, values = (
            [i, f"{function}{prime}({i})", j, f"{function}{prime}({j})"],
            {0: f"{function}({i})", 1: f"{function}({j})"},
        )
        return self.relation(self.scalar(family.template.expression, vectors, values), family.template.equality)


def write_proof(
    style: Style, exact: RationalExpansion, weights: Mapping[int, Any], kept: Sequence[int], assumptions: Sequence[str]
) -> str:
    inequalities, total = exact.inequalities, exact.weighted_sum(weights)
    naming, listed = Naming(style, inequalities, exact), len(inequalities.rows)
    objective, bound = naming.scalar(inequalities.objective), naming.number(-total.constant)
    assuming = f", and {' and '.join(assumptions)}" if assumptions else ""
    lines = [
        style.prose(f"Claim. If the conditions below hold{assuming}, then"),
        style.display(f"{objective} {style.at_most} {bound}"),
    ]

    if conditions := [row for row in sorted(weights) if row < listed]:
        lines.append(style.prose("Proof. Take these conditions, each with its weight:"))
    for number in conditions:
        row = inequalities.rows[number]
        slack = f" - {style.product.format(*(naming.vectors[k] for k in row.slack))}" if row.slack else ""
        relation = naming.relation(naming.scalar(row.expression) + slack, row.equality)
        lines.append(style.display(f"{naming.number(weights[number])} : {relation}"))
    for family, start, stop in zip(inequalities.families, inequalities.offsets, inequalities.offsets[1:], strict=False):
        if used := [row for row in sorted(weights) if start <= row < stop]:
            lines.append(style.prose(f"As {family.source.name} is in {family.source.kind}, any two points satisfy"))
            lines += [
                style.display(naming.family(family)),
                style.prose("Take it at these pairs, each with its weight:"),
            ]
        for number in used:
            i, j = (style.name(family.names[which[number - start]]) for which in (family.first, family.second))
            lines.append(style.display(f"{naming.number(weights[number])} : ({i}, {j})"))

    lines.append(
        style.prose(
            "Write the iterates in terms of the starting point and the gradients. "
            "The weighted sum, which is at most zero, then equals"
        )
    )
    lines.append(style.display(f"({objective}) - {bound}" if total.constant <= 0 else f"({objective}) - ({bound})"))
    squares = [(*square, indices) for indices, matrix in exact.matrices(total, kept) for square in _squares(matrix)]
    for weight, vector, indices in squares:
        inside = naming.combination((entry, naming.vectors[k]) for entry, k in zip(vector, indices, strict=True))
        lines.append(style.display(f"+ {naming.number(weight)} {style.square.format(inside)}"))
    closing = "Squares are not negative, so the claim follows." if squares else "So the claim follows."
    return style.document.format("\n".join([*lines, style.prose(closing_words(closing, lines))]).strip())


def closing_words(conclusion: str, lines: Sequence[str]) -> str:
    is_rounded = re.search(r"\d\.\d{7}", "".join(lines))
    return conclusion + " Decimals are rounded for print; the certificate holds the exact fractions." * bool(is_rounded)


def _squares(matrix: Any) -> list[tuple[Any, list[Any]]]:
    """The largest squares first. Long fractions are cut to 200 bits, far beyond what is printed."""

    def tidy(number: Any) -> Any:
        shift = 200 + number.q.bit_length() - number.p.bit_length()
        return fmpq((number.p << shift) // number.q, 1 << shift) if number.q.bit_length() > shift > 0 else number

    start = np.array([float(fraction(matrix[k, k])) for k in range(matrix.nrows())])

    def choose(diagonal: Any) -> int | None:
        shares = np.array([float(fraction(entry)) for entry in diagonal]) / np.where(start > 0, start, np.inf)
        return int(shares.argmax()) if shares.max(initial=0) > 1e-45 else None

    return complete_squares(matrix.tolist(), tidy, choose)[0]
