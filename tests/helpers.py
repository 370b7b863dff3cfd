import numpy as np
import pytest

import pep_design as pep


def smooth(q=0.0, L=1.0, measure="gap", initial="distance", **more):
    return pep.Setting(pep.SmoothConvex(L, q * L), measure, initial, **more)


def assert_tight(result, expected, rel=1e-7):
    assert result.status == "tight"
    assert result.lower <= result.upper == result.value
    assert result.value == pytest.approx(expected, rel=rel, abs=0)


def bound(name, steps, q=0.0):
    return pep.methods.CATALOGUE[name].bound.value(steps, q)


def random_method(seed, steps=None):
    generator = np.random.default_rng(seed)
    steps = steps or int(generator.integers(1, 6))
    return pep.FixedStepMethod(np.tril(generator.uniform(-0.1, 0.4, (steps, steps))) + np.eye(steps))


def started(function_class):
    """A problem with one function and a start within 1 of its minimizer."""
    p = pep.Problem()
    f = p.function(function_class)
    x_star, x0 = p.minimizer(f), p.point("x0")
    p.require(pep.sqnorm(x0 - x_star) <= 1, name="initial")
    return p, f, x_star, x0


class Logistic:
    """A 1-smooth, mu-strongly convex function that is not quadratic."""

    def __init__(self, mu=0.0, size=6, seed=0):
        generator = np.random.default_rng(seed)
        self.A = generator.standard_normal((4 * size, size))
        self.A *= 2 * np.sqrt(1 - mu) / np.linalg.norm(self.A, 2)
        self.mu, self.x0 = mu, 3 * generator.standard_normal(size)

    def __call__(self, x):
        return np.logaddexp(0, self.A @ x).sum() + self.mu * x @ x / 2

    def grad(self, x):
        return self.A.T @ (1 + np.tanh(self.A @ x / 2)) / 2 + self.mu * x

    def minimizer(self):
        x = np.zeros_like(self.x0)
        for _ in range(40):
            hessian = self.A.T * (1 - np.tanh(self.A @ x / 2) ** 2) / 4 @ self.A + self.mu * np.eye(len(x))
            x = x - np.linalg.solve(hessian, self.grad(x))
        return x
