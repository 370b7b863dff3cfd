"""The model that a user builds."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..sdp.backends import Options, Report
from .conditions import Condition, FunctionClass, OperatorClass
from .expressions import Constraint, Point, Scalar, Space, as_scalar, in_space
from .function_classes import SmoothNonconvex
from .oracles import Function, Operator
from .results import WorstCase
from .sampling import Source
from .solving import maximize, warn_if_open


class Problem:
    """A performance estimation problem: declare functions and points, run a method on them, then `maximize`."""

    def __init__(self) -> None:
        self.space = Space(problem=self)
        self.sources: list[Source] = []
        self.requirements: dict[str, Condition] = {}
        self.labels: dict[Any, tuple[str, Point]] = {}
        self.relaxed = False  # whether some step or declaration is described by necessary conditions only

    def function(self, function_class: FunctionClass, name: str | None = None) -> Function:
        if not isinstance(function_class, FunctionClass):
            raise InputError(f"function needs a function class such as SmoothConvex(L=1), got {function_class!r}")
        return Function(self, {self._declare(function_class, name, "fgh"): 1})

    def operator(self, operator_class: OperatorClass, name: str | None = None) -> Operator:
        if not isinstance(operator_class, OperatorClass):
            raise InputError(f"operator needs an operator class such as Monotone(), got {operator_class!r}")
        return Operator(self, {self._declare(operator_class, name, "ABC"): 1})

    def _declare(self, kind: FunctionClass | OperatorClass, name: str | None, letters: str) -> Source:
        taken = {source.name for source in self.sources}
        if name in taken:
            raise InputError(f"the name {name!r} is already in use")
        spare = [*letters, *(f"{letters[0]}{number}" for number in range(4, len(taken) + 5))]
        name = name or next(candidate for candidate in spare if candidate not in taken)
        self.sources.append(Source(self.space, kind, name, group=len(self.sources) + 1))
        return self.sources[-1]

    def point(self, name: str | None = None) -> Point:
        """A new point, free until conditions are placed on it."""
        point = self.space.vector()
        return self.label(point, name) if name else point

    def scalar(self) -> Scalar:
        """A new number, free until conditions are placed on it."""
        return self.space.value()

    def label(self, point: Point, name: str) -> Point:
        """Give a point the name by which multipliers and proofs refer to it, and return the point."""
        self.labels.setdefault(in_space(self.space, point).key(), (name, point))
        return point

    def minimizer(self, function: Function | Operator, at: Point | None = None) -> Point:
        """A minimizer of a function or a zero of an operator. With `at`, that point is required to be one."""
        if not isinstance(function, Function | Operator) or function._problem is not self:
            raise InputError(f"minimizer needs a function or operator of this problem, got {function!r}")
        source, *others = function._weights
        if at is None and not others and source.spare_minimizer is not None:
            at, source.spare_minimizer = source.spare_minimizer, None
            samples = source.record.samples[:1]
        else:
            at = self.point() if at is None else at
            samples = function._impose(at, self.space.zero)
        for sample in samples:
            sample.optimal, sample.stationary = True, not others
        if others and any(isinstance(part.kind, SmoothNonconvex) for part in function._weights):
            self.relaxed = True
        return self.label(at, "x*")

    zero = minimizer

    def fixed_point(self, operator: Operator) -> Point:
        point = self.point("x*")
        for sample in operator._impose(point, point):
            sample.optimal = True
        return point

    def require(self, *conditions: Condition, name: str | None = None) -> None:
        """Add conditions: `a <= b`, `a >= b`, `a == b` or `psd(matrix)`."""
        if name is not None and (len(conditions) != 1 or name in self.requirements):
            raise InputError(f"the name {name!r} must go to exactly one condition")
        for condition in conditions:
            if not isinstance(condition, Condition):
                raise InputError(f"require needs a symbolic condition such as sqnorm(x) <= 1, got {condition!r}")
            in_space(self.space, condition.expression if isinstance(condition, Constraint) else condition.entries[0][0])
        for condition in conditions:
            label = name or f"condition {len(self.requirements) + 1}"
            while label in self.requirements:
                label += "'"
            self.requirements[label] = condition

    def maximize(
        self,
        objective: Scalar,
        *,
        solver: str = "interior",
        keep: Callable[[str, str], bool] | None = None,
        effort: float = 1.0,
        progress: Report | None = None,
    ) -> WorstCase:
        """The worst case of `objective`. The problem can be extended and solved again.

        `keep(i, j)` chooses, by the names of two points, which pair inequalities to use. `effort` multiplies
        the work spent before an interval is left open.
        """
        result = maximize(
            self, as_scalar(self.space, objective), Options(solver, effort=effort, progress=progress), keep
        )
        warn_if_open(result)
        return result
