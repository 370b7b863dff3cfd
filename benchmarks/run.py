"""Run the suites named on the command line, or all of them. Keep the machine otherwise idle."""

import math
import re
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pep_design as pep

from . import ours
from .measuring import Measurement, measure

PAGE = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"
Rows = Iterator[list[str]]


def closed_form(name: str, steps: int, measure_name: str = "gap") -> float | None:
    """FGM's is attained by a Huber function: Taylor, Hendrickx, Glineur, "Smooth strongly convex interpolation"."""
    if name == "fgm":
        return 1 / (4 * float(np.sum(pep.methods.fgm(steps).h)) + 2)
    bound = pep.methods.CATALOGUE[name].bound
    return bound.value(steps, 0) if bound and bound.exact and bound.measure == measure_name else None


def cells(found: Measurement, reference: float | None) -> list[str]:
    error = "" if reference is None else f"{abs(found.value / reference - 1):.0e}"
    return [f"{found.seconds:.3g}", f"{found.megabytes:.0f}", error, found.status]


def against_pepit() -> Rows:
    from . import baselines

    yield ["problem", "tool", "seconds", "MB", "error", "status", "times ours"]
    for name, steps, quantity in [
        ("gd", 50, "gap"),
        ("fgm", 50, "gap"),
        ("ogm", 50, "gap"),
        ("ogm-og", 50, "best-gradient"),
        ("pogm", 30, "gap"),
    ]:
        title, exact = f"{name}, N = {steps}, {quantity}", closed_form(name, steps, quantity)
        mine = measure(partial(ours.analysis, name, steps, quantity))
        yield [title, "pep-design", *cells(mine, exact), ""]
        for solver in ("CLARABEL", "SCS"):
            theirs = measure(partial(baselines.pepit, pep.methods.CATALOGUE[name].build(steps), quantity, solver))
            yield ["", f"PEPit, {solver}", *cells(theirs, exact or mine.value), f"{theirs.seconds / mine.seconds:.0f}"]


def against_plain_design() -> Rows:
    from . import baselines

    yield ["minimax design, q = 0.01", "tool", "seconds", "MB", "error", "status", "baseline / this"]
    for steps in (10, 60):
        whole = measure(partial(ours.pipeline, steps, 0.01, "minimax"))
        plain = measure(partial(baselines.plain_minimax, steps, 0.01))
        yield [f"N = {steps}", "cvxpy, Clarabel", *cells(plain, whole.value), ""]
        for title, found in (
            ("design problem", measure(partial(ours.design_problem, steps, 0.01))),
            ("whole pipeline", whole),
        ):
            yield [
                "",
                f"pep-design, {title}",
                *cells(found, None if found is whole else whole.value),
                f"{plain.seconds / found.seconds:.3g}",
            ]


def growth() -> Rows:
    yield ["method", "N", "seconds", "MB", "error", "status", "time grows like"]
    for name in ("fgm", "ogm"):
        before = None
        for steps in (40, 100, 200, 400):
            found = measure(partial(ours.analysis, name, steps))
            power = f"N^{math.log(found.seconds / before[1]) / math.log(steps / before[0]):.1f}" if before else ""
            yield [name, str(steps), *cells(found, closed_form(name, steps)), power]
            before = (steps, found.seconds)


def large() -> Rows:
    yield ["problem", "value", "seconds", "MB", "status"]
    for title, case in {
        "analyse POGM, N = 100": partial(ours.analysis, "pogm", 100),
        "design by minimax, N = 300, kappa = 1e4": partial(ours.pipeline, 300, 1e-4, "minimax"),
        "design by SSEP, N = 100, kappa = 100": partial(ours.pipeline, 100, 0.01, "ssep"),
        "refine gradient / distance, N = 10, q = 0.1": partial(ours.pipeline, 10, 0.1, "refine", "gradient"),
        "refine gradient / distance, N = 25, q = 0.1": partial(ours.pipeline, 25, 0.1, "refine", "gradient"),
    }.items():
        found = measure(case)
        yield [title, f"{found.value:.7g}", f"{found.seconds:.3g}", f"{found.megabytes:.0f}", found.status]


SUITES = {"pepit": against_pepit, "design": against_plain_design, "growth": growth, "large": large}


def main() -> None:
    for name in sys.argv[1:] or SUITES:
        lines = []
        for row in SUITES[name]():
            lines.append(f"| {' | '.join(row)} |")
            print(lines[-1], flush=True)
        lines.insert(1, "|---" * (lines[0].count("|") - 1) + "|")
        table = "\n".join([f"<!-- {name} -->", "", *lines, "", "<!-- end -->"])
        PAGE.write_text(re.sub(f"<!-- {name} -->.*?<!-- end -->", table, PAGE.read_text(), flags=re.DOTALL))


if __name__ == "__main__":
    main()
