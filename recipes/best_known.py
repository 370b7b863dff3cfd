"""Refinement against the best known methods for criteria that have no convex design problem."""

import pep_design as pep

from .published import BEST_GRADIENT, BEST_SCHEDULES
from .report import Report


def main() -> None:
    header = ["criterion", "q", "form", "N", "designed", "best known", "ratio", "check"]
    report = Report(
        "best-known", "Refinement against the best known values", header, "The check is: no worse than the best known."
    )

    def add(
        measure: str, initial: str, q: float, form: str, steps: int, known: float | None, slack: float = 0.0
    ) -> None:
        setting = pep.Setting(pep.SmoothConvex(L=1, mu=q), measure, initial)
        value = pep.design(setting, steps, engine="refine", form=form, short_memory=False).worst_case.value
        against = (
            ("", "", "") if known is None else (known, f"{value / known:.5f}", report.verdict(value <= known + slack))
        )
        report.add(f"{measure} / {initial}", q, form, steps, value, *against)

    for q, values in BEST_GRADIENT.items():
        for steps, known in values.items():
            add("gradient", "distance", q, "full", steps, known, 1e-4 * known)
    for steps in (15, 20, 25):
        add("gradient", "distance", 0.1, "full", steps, None)
    for steps in range(1, 11):
        ogm_g = pep.methods.CATALOGUE["ogm-g"].bound.value(steps, 0)
        add("gradient", "gap", 0, "full", steps, ogm_g, 1e-6 * ogm_g)
    for steps, known in BEST_SCHEDULES.items():
        add("gap", "distance", 0, "gradient-descent", steps, known, 5e-7)
    report.finish()


if __name__ == "__main__":
    main()
