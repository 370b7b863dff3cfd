"""A method as the `method=` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError, RunError, check_count
from .runner import Runnable, method_of, run

_MESSAGES = {
    0: "Optimization terminated successfully.",
    1: "Maximum number of iterations has been exceeded.",
    99: "`callback` raised `StopIteration`.",
}


def scipy_method(method: Runnable) -> Callable[..., Any]:
    """Use as `minimize(fun, x0, jac=grad, method=scipy_method(design))`.

    Options: `L`; `maxiter`, by default N, beyond which the method restarts; `gtol` (or `tol`), which stops it at a
    small gradient; `disp`. A proximal method takes `bounds`; all else that restricts x is refused.
    """
    return _Minimizer(method)


class _Minimizer:
    def __init__(self, method: Runnable) -> None:
        self.runnable, self.method = method, method_of(method)

    def __call__(
        self,
        fun: Any,
        x0: Any,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Any = None,
        **options: Any,
    ) -> Any:
        from scipy.optimize import OptimizeResult, OptimizeWarning

        if not (constraints is None or (isinstance(constraints, list | tuple) and not constraints)):
            raise InputError(f"{self.method.name} cannot honour constraints")
        if not callable(jac):
            raise InputError("pass jac, as a function or True: the guarantee does not hold for finite differences")
        box = self._box(bounds, x0)
        tolerance, L, show = (
            options.pop("gtol", options.pop("tol", None)),
            options.pop("L", None),
            options.pop("disp", False),
        )
        limit = check_count("maxiter", options.pop("maxiter", None) or self.method.steps)
        if unused := [name for name, option in options.items() if option is not None]:
            warnings.warn(f"Unknown solver options: {', '.join(unused)}", OptimizeWarning, stacklevel=3)
        state = _State(fun, jac, args, np.clip(np.asarray(x0, dtype=float), *box), box)

        def after_step(iteration: int, x: Any) -> None:
            state.x, state.iterations = x, iteration
            if callback is not None:
                state.status = 99
                if _takes_result(callback):
                    callback(intermediate_result=OptimizeResult(x=x.copy(), fun=state.value(x), nit=iteration))
                else:
                    callback(x.copy())
            state.status = int(tolerance is not None and state.stationarity(x) > tolerance)
            if iteration == limit or (tolerance is not None and not state.status):
                raise StopIteration

        prox = (lambda x, _: np.clip(x, *box)) if self.method.proximal else None
        guarantee, message = None, None
        try:
            restarts = (limit - 1) // self.method.steps
            guarantee = run(
                self.runnable, state.gradient, state.x, prox=prox, L=L, restarts=restarts, callback=after_step
            ).guarantee
        except RunError as error:
            state.status, message = 3, str(error)
        result = OptimizeResult(x=state.x, fun=state.value(state.x), jac=state.gradient(state.x), nit=state.iterations)
        result.update(nfev=state.values, njev=state.gradients, status=state.status, success=not state.status)
        result.update(message=message or _MESSAGES[state.status], guarantee=guarantee)
        if show:
            print(f"{result.message} Function value {result.fun:g} after {result.nit} iterations.")
        return result

    def _box(self, bounds: Any, x0: Any) -> tuple[Any, Any]:
        if bounds is None:
            return -np.inf, np.inf
        if hasattr(bounds, "lb"):
            low, high = np.asarray(bounds.lb, dtype=float), np.asarray(bounds.ub, dtype=float)
        else:
            low, high = np.array(
                [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds], dtype=float
            ).T
        if low.size not in (1, np.size(x0)) or (low > high).any():
            raise InputError("bounds must give, for each variable, a lower bound that is not above the upper")
        if np.isfinite([low, high]).any() and (
            not self.method.proximal or np.any(getattr(bounds, "keep_feasible", False))
        ):
            raise InputError(
                f"{self.method.name} cannot honour these bounds; a proximal method can, without keep_feasible"
            )
        return low, high


class _State:
    """Counts calls, and remembers the last gradient: the stopping test asks for the one that the next step needs."""

    def __init__(self, fun: Any, jac: Any, args: tuple[Any, ...], x: Any, box: tuple[Any, Any]) -> None:
        self.fun, self.jac, self.args, self.x, self.box = fun, jac, args, x, box
        self.values = self.gradients = self.iterations = self.status = 0
        self.last: tuple[Any, Any] = (None, None)

    def value(self, x: Any) -> float:
        self.values += 1
        return float(np.asarray(self.fun(x.copy(), *self.args)).item())

    def gradient(self, x: Any) -> Any:
        if not np.array_equal(x, self.last[0]):
            self.gradients += 1
            self.last = (x.copy(), np.array(self.jac(x.copy(), *self.args), dtype=float, ndmin=1))
        return self.last[1]

    def stationarity(self, x: Any) -> float:
        size = float(abs(np.clip(self.gradient(x), x - self.box[1], x - self.box[0])).max())
        return np.inf if np.isnan(size) else size


def _takes_result(callback: Any) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-in functions have no signature
        return False
