"""Drori and Taylor's Table 1: SSEP methods of 10 steps, factored, validated and proven."""

import pep_design as pep

from . import published
from .report import COMPARISON, Report, output


def main() -> None:
    note = "Tolerances: 1e-4 on xi and eta, 1e-6 relative on GFOM, and the printed digits on the SSEP rows."
    report = Report("table1", "Drori-Taylor, Table 1", ["kappa", "quantity", *COMPARISON], note)
    for kappa, greedy in published.TABLE1_GFOM.items():
        result = pep.design(pep.Setting(pep.SmoothConvex(L=1, mu=1 / kappa)), steps=10, engine="ssep")
        fit = result.momentum
        for name, computed, table in (("xi", fit.xi, published.TABLE1_XI), ("eta", fit.eta, published.TABLE1_ETA)):
            for i, (ours, theirs) in enumerate(zip(computed, table[kappa], strict=True), 1):
                report.compare([kappa, f"{name}_{i}"], ours, theirs, 1e-4)
        report.compare([kappa, "1 / GFOM"], 1 / result.bound, greedy, 1e-6 * greedy)
        for name, worst in (("1 / SSEP method", result.worst_case), ("1 / factored method", fit.worst_case)):
            report.compare([kappa, name], 1 / worst.value, published.TABLE1_SSEP[kappa], 0.005, worst.status)
        report.add(kappa, "fit error", f"{fit.fit_error:.0e}", "", "", report.verdict(fit.fit_error < 1e-5))
        pep.save(result, output(f"table1-kappa-{kappa}.json"), pep.prove(result))
    report.finish(["md", "csv", "tex"])


if __name__ == "__main__":
    main()
