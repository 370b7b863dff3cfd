"""Taylor, Hendrickx and Glineur's Table 1, Theorem 4.1 and Conjecture 4.2."""

import math

import numpy as np

import pep_design as pep

from .published import COMPOSITE
from .report import COMPARISON, Report

STEPS = (1, 2, 5, 10, 20)
SECOND_TERMS = {"unconstrained": pep.Support(radius=0), "constrained": pep.Indicator(), "nonsmooth": pep.Convex()}
# The worst case is 2 / (N^2 + a N + b).
FORMULAS = {
    "FPGM1 y": {"unconstrained": (5, 6), "constrained": (5, 2), "nonsmooth": (5, 2)},
    "FPGM1 x": {"unconstrained": (7, 4)},
    "FPGM2 x": {"unconstrained": (7, 4), "constrained": (7, 0), "nonsmooth": (7, 0)},
}


def fast_method(column: str, steps: int) -> pep.Method:
    return pep.methods.fpgm2(steps, "a") if column == "FPGM2 x" else pep.methods.fpgm1(steps, "a", sequence=column[-1])


def distance_to_set(steps: int) -> float:
    """How far outside the feasible set FPGM1's x_N can be, squared."""
    p = pep.Problem()
    f, constraint = p.function(pep.SmoothConvex()), p.function(pep.Indicator())
    x0 = p.point()
    p.require(pep.sqnorm(x0 - p.minimizer(f + constraint)) <= 1)
    *_, x = fast_method("FPGM1 x", steps).iterates(f, x0, 1, constraint)
    return p.maximize(pep.sqnorm(x - constraint.project(x)), effort=0.1).lower


def table1() -> None:
    note = "At N = 1 the inertia is zero, so x_1 = y_1: the paper's infeasible and unbounded cells start at N = 2."
    report = Report(
        "composite-table1", "Taylor-Hendrickx-Glineur, Table 1", ["iterate", "problem", "N", *COMPARISON], note
    )
    for column, formulas in FORMULAS.items():
        for kind, second in SECOND_TERMS.items():
            for N in STEPS:
                worst = pep.analyze(fast_method(column, N), pep.Setting(pep.SmoothConvex(), regularizer=second))
                if kind in formulas or N == 1:
                    a, b = formulas.get(kind) or FORMULAS["FPGM1 y"][kind]
                    report.compare([column, kind, N], worst.value, 2 / (N * N + a * N + b), 1e-6 * worst.value)
                elif kind == "constrained":
                    outside = distance_to_set(N)
                    check = report.verdict(worst.status == "unbounded" and outside > 1e-6)
                    report.add(column, kind, N, f"{math.sqrt(outside):.4f} outside the set", "infeasible", "", check)
                else:
                    report.add(
                        column, kind, N, worst.status, "unbounded", "", report.verdict(worst.status == "unbounded")
                    )
    report.finish()


def proximal_point() -> None:
    note = "Step sizes are drawn from [0.2, 3] with seed 0, and S is their sum."
    title = "Taylor-Hendrickx-Glineur, Theorem 4.1 and Conjecture 4.2"
    report = Report("composite-proximal-point", title, ["claim", "N", *COMPARISON], note)
    generator = np.random.default_rng(0)
    for N in STEPS:
        sizes = generator.uniform(0.2, 3, N)
        claims = [
            ("gap", "gap = 1 / (4 S)", 1 / (4 * sizes.sum())),
            ("gradient", "squared subgradient = 1 / S^2", sizes.sum() ** -2),
        ]
        for measure, claim, formula in claims:
            worst = pep.analyze(pep.methods.ppa(N, sizes), pep.Setting(pep.Convex(), measure))
            report.compare([claim, N], worst.value, float(formula), 1e-6 * formula)
    report.finish()


def other_methods() -> None:
    note = "The paper shows these only in figures. The values compared with are PEPit's."
    report = Report(
        "composite-methods", "POGM, conditional gradient and projections", ["method", "N", *COMPARISON], note
    )
    for cell in pep.sweep(list(COMPOSITE), COMPOSITE["pogm"]).cells:
        report.compare([cell.method, cell.steps], cell.value, COMPOSITE[cell.method][cell.steps], 1e-4 * cell.value)
    report.finish()


if __name__ == "__main__":
    table1()
    proximal_point()
    other_methods()
