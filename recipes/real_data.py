"""Designed methods on data that scikit-learn ships, with their guarantees drawn over the observed errors.

The diabetes data are from Efron, Hastie, Johnstone, Tibshirani, "Least angle regression". The breast cancer data
are from Wolberg, Street and Mangasarian.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproximal
from scipy.special import expit
from sklearn import datasets, linear_model, preprocessing

import pep_design as pep

from . import tuned_proximal
from .curves import panels, save
from .report import Report

STEPS = (1, 2, 3, 5, 10, 15, 20, 30)


@dataclass(frozen=True)
class Task:
    """The minimizer comes from scikit-learn's own solvers."""

    f: Callable[[Any], float]
    grad: Callable[[Any], Any]
    function_class: pep.SmoothConvex
    x_star: Any
    prox: Any = None

    def gap(self, x: Any) -> float:
        return float(self.f(x) - self.f(self.x_star) + (self.prox(x) - self.prox(self.x_star) if self.prox else 0))

    @property
    def setting(self) -> pep.Setting:
        return pep.Setting(self.function_class, initial_bound=float(self.x_star @ self.x_star))


def least_squares(ridge: float = 0.0, lasso: float = 0.0) -> Task:
    A, b = datasets.load_diabetes(return_X_y=True)
    A, b, n = preprocessing.scale(A), preprocessing.scale(b), len(b)
    curvatures = np.linalg.eigvalsh(A.T @ A / n) + ridge
    exact = linear_model.Lasso(lasso, tol=1e-14, max_iter=10**6) if lasso else linear_model.Ridge(ridge * n)
    return Task(
        lambda x: np.sum((A @ x - b) ** 2) / (2 * n) + ridge * x @ x / 2,
        lambda x: A.T @ (A @ x - b) / n + ridge * x,
        pep.SmoothConvex(curvatures[-1], 0.0 if lasso else curvatures[0]),
        exact.set_params(fit_intercept=False).fit(A, b).coef_,
        pyproximal.L1(sigma=lasso) if lasso else None,
    )


def logistic(ridge: float) -> Task:
    A, labels = datasets.load_breast_cancer(return_X_y=True)
    A, n = preprocessing.scale(A), len(labels)
    signed = A * (2 * labels[:, None] - 1)
    exact = linear_model.LogisticRegression(C=1 / (ridge * n), fit_intercept=False, solver="newton-cholesky", tol=1e-14)
    return Task(
        lambda x: np.logaddexp(0, -signed @ x).mean() + ridge * x @ x / 2,
        lambda x: -signed.T @ expit(-signed @ x) / n + ridge * x,
        pep.SmoothConvex(np.linalg.norm(A, 2) ** 2 / (4 * n) + ridge, ridge),
        exact.fit(A, labels).coef_[0],
    )


def tasks() -> dict[str, Task]:
    return {
        "ridge, diabetes": least_squares(ridge=0.02),
        "logistic, breast cancer": logistic(0.01),
        "lasso, diabetes": least_squares(lasso=0.01),
    }


def methods(task: Task, steps: int) -> dict[str, pep.Method]:
    L, mu = task.function_class.L, task.function_class.mu
    if task.prox is None:
        designed = pep.design(task.setting, steps).method
        return {
            "designed": designed,
            "FGM": pep.methods.fgm(steps),
            "strongly convex FGM": pep.methods.fgm_strongly_convex(steps, mu, L),
        }
    known = {"POGM": pep.methods.pogm(steps), "FISTA": pep.methods.fpgm1(steps)}
    return ({"designed": tuned_proximal.family(tuned_proximal.tuned(steps).parameters)} if steps <= 5 else {}) | known


def observe(task: Task, method: pep.Method) -> tuple[float, float]:
    """The error of a run from zero, and its guarantee."""
    x = method.run(task.grad, np.zeros_like(task.x_star), prox=task.prox, L=task.function_class.L)
    return task.gap(x), pep.analyze(method, task.setting).value


def main() -> None:
    report = Report(
        "real-data", "Errors and guarantees on real data", ["problem", "method", "N", "error", "guarantee", "check"]
    )
    problems = tasks()
    figure, axes = panels(*problems)
    for (title, task), panel in zip(problems.items(), axes, strict=True):
        curves: dict[str, list[tuple[int, float, float]]] = {}
        for steps in STEPS:
            for name, method in methods(task, steps).items():
                error, guarantee = observe(task, method)
                curves.setdefault(name, []).append((steps, error, guarantee))
                report.add(title, name, steps, f"{error:.4g}", f"{guarantee:.4g}", report.verdict(error <= guarantee))
        for name, points in curves.items():
            counts, errors, guarantees = zip(*points, strict=True)
            (line,) = panel.plot(counts, errors, "o-", markersize=3, label=name)
            panel.plot(counts, guarantees, "--", color=line.get_color(), label=f"{name}: guarantee")
        panel.set_ylabel("F(x_N) - F*")
    save(figure, "real-data")
    report.finish()


if __name__ == "__main__":
    main()
