"""Linear equations in fractions."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from flint import fmpq, fmpq_mat

Equation = dict[int, Any]  # coefficients by unknown, none of them zero
_SHORT = 4  # putting so few terms in the place of one leaves the other equations about as sparse


def pivoted(matrix: Any) -> list[tuple[int, list[Any]]]:
    """The lines of the reduced echelon form, each with the column of its pivot."""
    echelon, rank = matrix.rref()
    return [(next(column for column, entry in enumerate(line) if entry), line) for line in echelon.tolist()[:rank]]


def null_space(matrix: Any) -> Any:
    """A basis, as columns."""
    lines = dict(pivoted(matrix))
    free = [column for column in range(matrix.ncols()) if column not in lines]
    null = fmpq_mat(matrix.ncols(), len(free))
    for k, column in enumerate(free):
        null[column, k] = fmpq(1)
        for pivot, line in lines.items():
            null[pivot, k] = -line[column]
    return null


def solution(equations: Iterable[Equation], count: int) -> dict[int, Any] | None:
    """Unknowns 0 to count - 1 that make each equation zero, if unknown `count` is 1. None if there are none.

    Only the first unknowns that can do the job are used. The others are zero, and are left out.
    """
    short, long = _without_short([dict(each) for each in equations])
    columns = sorted({column for equation in long for column in equation} | {count})
    table = fmpq_mat(len(long), len(columns), [equation.get(column, 0) for equation in long for column in columns])
    found = {columns[pivot]: -line[-1] for pivot, line in pivoted(table)}
    if count in found or count in short:
        return None
    found[count] = fmpq(1)
    for pivot, rest in reversed(short.items()):
        found[pivot] = sum((weight * found.get(column, 0) for column, weight in rest.items()), fmpq(0))
    del found[count]
    return found


def _without_short(equations: list[Equation]) -> tuple[dict[int, Equation], list[Equation]]:
    """Each short equation solved for its first unknown, in order, and the others with those unknowns replaced."""
    solved, places = dict[int, Equation](), defaultdict[int, set[int]](set)
    for number, equation in enumerate(equations):
        for column in equation:
            places[column].add(number)
    pending = list(range(len(equations)))
    while pending:
        equation = equations[pending.pop()]
        if not 0 < len(equation) <= _SHORT:
            continue
        own = equation.pop(pivot := min(equation))
        solved[pivot] = rest = {column: -weight / own for column, weight in equation.items()}
        equation.clear()
        for number in places.pop(pivot):
            if share := equations[number].pop(pivot, None):
                _add(equations[number], share, rest)
                pending.append(number)
                for column in rest:
                    places[column].add(number)
    return solved, [equation for equation in equations if equation]


def _add(equation: Equation, share: Any, other: Equation) -> None:
    for column, weight in other.items():
        equation[column] = equation.get(column, 0) + share * weight
        if not equation[column]:
            del equation[column]
