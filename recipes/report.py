"""Write what a recipe computed to results/, and compare it with what was published."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).resolve().parent.parent / "results"
_LATEX = str.maketrans({"_": r"\_", "^": r"\textasciicircum{}", "%": r"\%", "&": r"\&", "<": "$<$", ">": "$>$"})


def output(name: str) -> Path:
    path = RESULTS / name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


class Report:
    """A table. `finish` prints it, writes it, and exits with status 1 if any check failed."""

    def __init__(self, name: str, title: str, header: Sequence[str], note: str = "") -> None:
        self.name, self.title, self.note = name, title, note
        self.rows = [list(header)]
        self.failures = 0

    def add(self, *cells: Any) -> None:
        self.rows.append([f"{cell:.9g}" if isinstance(cell, float) else str(cell) for cell in cells])

    def verdict(self, holds: bool, text: str = "ok") -> str:
        self.failures += not holds
        return text if holds else "FAILED"

    def compare(
        self, labels: Sequence[Any], computed: float, published: float, tolerance: float, remark: str = "ok"
    ) -> None:
        difference = float(computed - published)
        self.add(
            *labels,
            float(computed),
            published,
            f"{difference:+.1e}",
            self.verdict(abs(difference) <= tolerance, remark),
        )

    def markdown(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in self.rows]
        lines.insert(1, ["-" * width for width in widths])
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join(filter(None, [f"# {self.title}", self.note, table])) + "\n"

    def latex(self) -> str:
        header, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in self.rows)
        columns = "l" * len(self.rows[0])
        return "\n".join(
            [f"% {self.title}", rf"\begin{{tabular}}{{{columns}}}", header, r"\hline", *body, r"\end{tabular}", ""]
        )

    def finish(self, formats: Sequence[str] = ("md",)) -> None:
        print(self.markdown())
        if "md" in formats:
            output(f"{self.name}.md").write_text(self.markdown())
        if "tex" in formats:
            output(f"{self.name}.tex").write_text(self.latex())
        if "csv" in formats:
            with output(f"{self.name}.csv").open("w", newline="") as stream:
                csv.writer(stream, lineterminator="\n").writerows(self.rows)
        if self.failures:
            sys.exit(f"{self.name}: {self.failures} values are out of tolerance")


COMPARISON = ("computed", "published", "difference", "check")
