"""Check a proof whose multipliers and parameters are formulas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..display import Printable
from ..errors import InputError, check_choice
from ..model.expressions import Scalar
from .expansion import Expansion, complete_squares
from .readable import TEXT, Naming


@dataclass(frozen=True, eq=False)
class SymbolicProof(Printable):
    """weighted conditions = objective - bound + sum(weight * |combination|^2) + what `errors` lists.

    `residual` is the matrix of the quadratic part over `vectors`, and `squares` its (weight, combination) pairs.
    Without errors, the bound holds wherever each expression in `conditions` is nonnegative.
    """

    bound: Any
    vectors: tuple[str, ...]
    residual: Any
    squares: tuple[tuple[Any, Any], ...]
    conditions: tuple[Any, ...]
    errors: tuple[str, ...]
    _tidy: Callable[[Any], Any] = field(repr=False)

    def is_zero(self, expression: Any) -> bool:
        """Whether an expression simplifies to zero under the given relations: `proof.is_zero(proof.bound - claim)`."""
        return bool(self._tidy(expression) == 0)

    @property
    def valid(self) -> bool:
        return not self.errors

    def __str__(self) -> str:
        if self.errors:
            return "not a proof:\n" + "\n".join(f"    {error}" for error in self.errors)
        lines = [f"objective <= {self.bound}", *(f"    - ({weight}) |{inside}|^2" for weight, inside in self.squares)]
        return "\n".join(lines + [f"provided that {condition} >= 0" for condition in self.conditions])


def check_proof(objective: Scalar, multipliers: Mapping[str, Any], *, given: Sequence[Any] = ()) -> SymbolicProof:
    """Add up the named conditions of the objective's problem, and write what remains as squares.

    Parameters and multipliers may be sympy expressions. `given` lists polynomials in their symbols that are zero.
    """
    import sympy

    if not isinstance(objective, Scalar):
        raise InputError(f"objective must be a symbolic scalar, got {type(objective).__name__}")
    basis = sympy.groebner(given, order="grevlex") if given else None

    def number(entry: Any) -> Any:
        if isinstance(entry, str):
            raise InputError(f"a multiplier must be a number or a sympy expression, got {entry!r}")
        return sympy.Rational(repr(float(entry))) if isinstance(entry, float) else sympy.sympify(entry, strict=True)

    def tidy(entry: Any) -> Any:
        top, bottom = sympy.fraction(sympy.cancel(sympy.together(entry)))
        if basis is not None:
            top, bottom = (sympy.reduced(part, basis.exprs, *basis.gens, order="grevlex")[1] for part in (top, bottom))
        entry = top / bottom
        irrational = any(not power.exp.is_integer for power in entry.atoms(sympy.Pow))
        return sympy.factor(sympy.simplify(entry) if irrational else entry)

    exact = Expansion(objective, number)
    inequalities, naming = exact.inequalities, Naming(TEXT, exact.inequalities)
    for name in multipliers:
        check_choice("condition", name, inequalities.numbers)
    weights = {inequalities.numbers[name]: number(weight) for name, weight in multipliers.items()}
    total = exact.weighted_sum(weights)
    half = np.full((inequalities.size,) * 2, number(0))
    for weight, u, v in total.products:
        half[: exact.size, : exact.size] += np.outer(u * weight, v)
    for pair, weight in total.slacks.items():
        half[pair] = weight
    residual = sympy.Matrix((half + half.T) / 2).applyfunc(tidy)
    squares, rest = complete_squares(
        residual.tolist(), tidy, lambda row: next((k for k, d in enumerate(row) if d != 0), None)
    )

    left = {naming.values[index]: tidy(coefficient) for index, coefficient in total.values.items()}
    errors = [
        f"{name} is left with the coefficient {coefficient}" for name, coefficient in left.items() if coefficient != 0
    ]
    errors += [
        f"<{naming.vectors[a]}, {naming.vectors[b]}> is left with the coefficient {2 * rest[a, b]} and no square"
        for a, b in zip(*np.triu_indices(inequalities.size, 1), strict=True)
        if rest[a, b] != 0
    ]
    signs = [tidy(weight) for row, weight in weights.items() if not inequalities.row(row).equality]
    signs = list(dict.fromkeys(signs + [weight for weight, _ in squares]))
    errors += [f"the weight {weight} is negative" for weight in signs if weight.is_negative]
    symbols = [sympy.Symbol(name) for name in naming.vectors]
    return SymbolicProof(
        tidy(-total.constant),
        tuple(naming.vectors),
        sympy.ImmutableMatrix(residual),
        tuple(
            (weight, sum(entry * symbol for entry, symbol in zip(vector, symbols, strict=True)))
            for weight, vector in squares
        ),
        tuple(weight for weight in signs if not weight.is_nonnegative),
        tuple(errors),
        tidy,
    )
