"""Kim and Fessler's Tables 2 to 4: tight worst cases of six methods."""

import pep_design as pep

from .published import KIM_FESSLER, KIM_FESSLER_METHODS, KIM_FESSLER_MISPRINTS
from .report import COMPARISON, Report

TITLES = {"gap": "1 / gap", "best-gradient": "1 / smallest gradient norm", "gradient": "1 / last gradient norm"}


def main() -> None:
    for number, (measure, table) in enumerate(KIM_FESSLER.items(), 2):
        note = "The tolerance is 0.01. A misprinted entry is compared with its correct value."
        title = f"Kim-Fessler, Table {number}: {TITLES[measure]}"
        report = Report(f"kim-fessler-table{number}", title, ["method", "N", "status", *COMPARISON], note)
        for cell in pep.sweep(KIM_FESSLER_METHODS, table, setting=pep.Setting(pep.SmoothConvex(), measure)).cells:
            printed = table[cell.steps][KIM_FESSLER_METHODS.index(cell.method)]
            correct = KIM_FESSLER_MISPRINTS.get((measure, cell.method, cell.steps), printed)
            computed = cell.value ** (-1 if measure == "gap" else -0.5)
            remark = "ok" if correct == printed else f"misprinted as {printed}"
            report.compare([cell.method, cell.steps, cell.status], computed, correct, 0.01, remark)
        report.finish()


if __name__ == "__main__":
    main()
