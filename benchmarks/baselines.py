"""The same problems in other tools, through their documented interfaces. Each returns a value and a status."""

import cvxpy as cp
import numpy as np
from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothConvexFunction
from PEPit.primitive_steps import proximal_step

import pep_design as pep


class _Oracle:
    """Lets one definition of a method run on PEPit's functions too."""

    def __init__(self, function: object) -> None:
        self.function, self.grad = function, function.gradient

    def prox(self, x: object, step: float) -> object:
        return proximal_step(x, self.function, step)[0]


def pepit(method: pep.Method, measure: str, solver: str) -> tuple[float, str]:
    problem = PEP()
    total = f = problem.declare_function(SmoothConvexFunction, L=1.0)
    g = problem.declare_function(ConvexFunction) if method.proximal else None
    if g is not None:
        total = f + g
    x_star, x0 = total.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x0 - x_star) ** 2 <= 1)
    points = [x0, *method.iterates(_Oracle(f), x0, 1.0, None if g is None else _Oracle(g))]
    for metric in [total(points[-1]) - total(x_star)] if measure == "gap" else [f.gradient(x) ** 2 for x in points]:
        problem.set_performance_metric(metric)
    return problem.solve(wrapper="cvxpy", solver=solver, verbose=0), problem.wrapper.prob.status


def plain_minimax(steps: int, q: float) -> tuple[float, str]:
    """Taylor and Drori's appendix D as it stands, with all N^2 / 2 variables beta, on Clarabel."""
    x0, v = np.eye(steps + 2)[:1], np.eye(steps + 2)[1:]
    t, b = np.vstack([v[:-1] - v[1:], v[-1:]]), q * x0 + v[:-1]
    tau, flows = cp.Variable(), cp.Variable(steps, nonneg=True)
    weights = cp.hstack([flows, np.ones(1)])
    to_minimizer = cp.hstack([flows[:1], cp.diff(weights)])
    beta = cp.vec_to_upper_tri(cp.Variable(steps * (steps + 1) // 2)).T
    iterates = weights[:, None] @ x0 - cp.vstack([np.zeros((1, steps)), beta]) @ b
    squares = v.T @ cp.diag(to_minimizer) @ v + t[:-1].T @ cp.diag(flows) @ t[:-1]
    dual = tau * (x0.T @ x0) + squares / (2 * (1 - q)) - (t.T @ iterates + iterates.T @ t) / 2
    last = np.sqrt(q) * iterates[-1:]
    problem = cp.Problem(cp.Minimize(tau), [to_minimizer >= 0, cp.bmat([[dual, last.T], [last, 2 * np.eye(1)]]) >> 0])
    return problem.solve(solver="CLARABEL"), problem.status
