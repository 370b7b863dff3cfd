"""Kim and Fessler's Table 1: the constants of their analytical bounds, for large N."""

import math

import numpy as np

import pep_design as pep

from .report import COMPARISON, Report

LARGE, SMALL = 10**6, 10
# (constant, power) of the gap and of the smallest gradient norm.
PUBLISHED = {
    "gd": ((1 / 4, 1), (math.sqrt(2), 1)),
    "fgm": ((2, 2), (2 * math.sqrt(3), 1.5)),
    "ogm": ((1, 2), (math.sqrt(2), 1)),
    "ogm-h": ((4, 2), (4, 1.5)),
    "ogm-og": ((2, 2), (math.sqrt(6), 1.5)),
    "ogm-a": ((2, 2), (2 * math.sqrt(3), 1.5)),
}


def bounds(N: int) -> dict[str, tuple[float, float]]:
    """The paper's (2), (13); (3), (42); (6), (16); (6), (17); and (30), (46) twice."""
    t = np.ones(N + 1)
    for i in range(N):
        t[i + 1] = (1 + math.sqrt(1 + 4 * t[i] ** 2)) / 2
    theta, half = ((1 + math.sqrt(1 + 8 * t[count - 1] ** 2)) / 2 for count in (N, N // 2))
    i = np.arange(N + 1)

    def generalized(t: np.ndarray) -> tuple[float, float]:
        return 1 / (4 * t[:-1].sum()), 1 / (2 * math.sqrt((t.cumsum() - t**2).sum()))

    return {
        "gd": (1 / (4 * N + 2), math.sqrt(2 / (N * (N + 2)))),
        "fgm": (1 / (2 * t[-1] ** 2), 1 / math.sqrt(t @ t)),
        "ogm": (1 / (2 * theta**2), 1 / theta),
        "ogm-h": (1 / (2 * half**2), 4 / ((N + 1) * math.sqrt(N + 2))),
        "ogm-og": generalized(np.where(i < N // 2, t, (N - i + 1) / 2)),
        "ogm-a": generalized((i + 4) / 4),
    }


def main() -> None:
    note = f"Each bound is evaluated at N = {LARGE:,}, and compared with the tight worst case at N = {SMALL}."
    header = ["method", "quantity", "times", f"worst case / bound, N = {SMALL}", *COMPARISON]
    report = Report("kim-fessler-table1", "Kim-Fessler, Table 1", header, note)
    large, small = bounds(LARGE), bounds(SMALL)
    for name, rates in PUBLISHED.items():
        for k, (measure, (constant, power)) in enumerate(zip(("gap", "best-gradient"), rates, strict=True)):
            on_y = measure == "gap" and name in ("ogm-og", "ogm-a")  # (30) is a bound on y_N
            method = getattr(pep.methods, name.replace("-", "_"))(SMALL, **({"sequence": "y"} if on_y else {}))
            ratio = (
                pep.analyze(method, pep.Setting(pep.SmoothConvex(), measure)).value ** (1 / (1 + k)) / small[name][k]
            )
            labels = [name, measure, f"N^{power}", report.verdict(ratio <= 1 + 1e-6, f"{ratio:.4f}")]
            report.compare(labels, large[name][k] * LARGE**power, constant, 1e-3)
    report.finish()


if __name__ == "__main__":
    main()
