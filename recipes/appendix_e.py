"""Taylor and Drori's appendix E: minimax designs at q = 0.1."""

import pep_design as pep

from .published import APPENDIX_E
from .report import COMPARISON, Report


def main() -> None:
    note = "Section E.1 of the paper omits the square on the initial distance."
    report = Report(
        "taylor-drori-appendix-e", "Taylor-Drori, appendix E", ["initial", "N", "quantity", *COMPARISON], note
    )
    for initial, designs in APPENDIX_E.items():
        for steps, (guarantee, h) in enumerate(designs, 1):
            result = pep.design(pep.Setting(pep.SmoothConvex(L=1, mu=0.1), initial=initial), steps, engine="minimax")
            report.compare([initial, steps, "worst case"], result.worst_case.value, guarantee, 5e-5)
            for i, row in enumerate(h):
                for j, entry in enumerate(row):
                    report.compare([initial, steps, f"h[{i}][{j}]"], result.method.h[i, j], entry, 5e-5)
    report.finish()


if __name__ == "__main__":
    main()
