"""Read a method from whatever file holds it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.setting import MAX_STEPS
from ..errors import InputError, TooLargeError, check_choice
from ..methods.base import finite_vector
from ..methods.fixed_step import FixedStepMethod
from ..synthesis.pipeline import Design
from .binary_tables import choose_variable, read_mat, read_npy
from .method_file import check_header, from_document
from .storage import PathLike, about, decode, parse_json, read_bytes
from .text_tables import Cells, Table, read_table

CONVENTIONS = {
    "incremental": "x[i+1] = x[i] - sum(h[i][j] grad(x[j])) / L",
    "cumulative": "x[i+1] = x[0] - sum(h[i][j] grad(x[j])) / L",
}


@dataclass(frozen=True)
class Imported:
    """A method, and how the file was read. `design` and `document` are set for a method file."""

    method: FixedStepMethod
    reading: str
    design: Design | None = None
    document: dict[str, Any] | None = None


def read_method(path: PathLike, convention: str | None = None, variable: str | None = None) -> Imported:
    """A method file, or a bare matrix or list of step sizes in CSV, text, JSON, .npy or .mat.

    `convention` is "incremental" unless given. `variable` chooses among the arrays of a .mat or JSON file.
    """
    if convention is not None:
        check_choice("convention", convention, CONVENTIONS)
    with about(path):
        content, suffix = read_bytes(path), Path(path).suffix.lower()
        if content.startswith(b"PK\x03\x04"):
            raise InputError("archives such as .xlsx and .npz are not read; save the matrix as CSV or .npy")
        if (content.startswith(b"MATLAB ") and content[126:128] in (b"IM", b"MI")) or (
            suffix == ".mat" and not content.isascii()
        ):
            array, name = read_mat(content, variable)
            return _from_table(Table(np.atleast_2d(array).tolist(), [f"variable {name[:30]!r}"]), convention)
        text = "" if content.startswith(b"\x93NUMPY") else decode(content)
        is_json = suffix == ".json" or re.match(r"\s*\{", text)
        document = parse_json(text) if is_json else None
        if isinstance(document, dict) and "format" in document:
            if convention == "cumulative" or variable not in (None, "h"):
                raise InputError("a method file's h is always incremental; leave out --convention and --variable")
            design = from_document(check_header(document))
            return Imported(design.method, "a method file, incremental convention", design, document)
        if variable is not None and not isinstance(document, dict):
            raise InputError("--variable is for .mat files and JSON objects, and this file is neither")
        if is_json:
            return _from_table(_json_table(document, variable), convention)
        if not text:
            return _from_table(Table(np.atleast_2d(read_npy(content)).tolist(), []), convention)
        return _from_table(_without_numbering(read_table(text)), convention)


def _json_table(document: Any, variable: str | None) -> Table:
    remarks = []
    if isinstance(document, dict):
        sizes = {
            key: 1 + isinstance(member, list) for key, member in document.items() if type(member) in (list, int, float)
        }
        name = choose_variable(sizes, variable)
        document, remarks = document[name], [f"variable {name[:30]!r}"]
    rows = document if isinstance(document, list) else [document]
    rows = [row if isinstance(row, list) else [row] for row in rows]  # MATLAB writes a row of one entry as a number
    for i, row in enumerate(rows):
        if not set(map(type, row)) <= {int, float, type(None)}:
            raise InputError(f"row {i + 1} must hold numbers only, got {repr(row)[:50]}")
    return Table(rows, remarks)


def _counts_up(cells: Cells) -> bool:
    first = cells[0] if cells else None
    return first in (0, 1) and all(type(cell) is int and cell == (first or 0) + k for k, cell in enumerate(cells))


def _trimmed(row: Cells) -> Cells:
    return row[: max((j + 1 for j, cell in enumerate(row) if cell is not None), default=0)]


def _without_numbering(table: Table) -> Table:
    """Drop empty margins, and a row or a column that only numbers the others."""
    rows, remarks = [_trimmed(row) for row in table.rows], list(table.remarks)
    margin = min(next((j for j, cell in enumerate(row) if cell is not None), 0) for row in rows)
    rows = [row[margin:] or [None] for row in rows]
    numbers = rows[0][rows[0][0] is None :]
    if len(rows) > 2 and _counts_up(numbers) and (len(numbers) == len(rows) - 1 or rows[0][0] is None):
        rows, remarks = rows[1:], [*remarks, "skipped a row of column numbers"]
    elif len(rows) > 1 and rows[0] == [0] and all(len(row) == 1 for row in rows):
        raise InputError(
            "the file is ambiguous: its first line, 0, may be a heading or a step of zero; remove it, or use JSON"
        )
    # A numbered triangle has two cells in its first row, where a bare one has one or ends in zeros.
    numbered = (
        _counts_up([row[0] for row in rows]) and len(rows[0]) > 1 and (len(rows) > 2 or (remarks and len(rows) > 1))
    )
    if numbered and (rows[0][1] or max(map(len, rows)) > len(rows)):
        rows, remarks = [row[1:] for row in rows], [*remarks, "skipped a column of row numbers"]
    return Table(rows, remarks)


def _from_table(table: Table, convention: str | None) -> Imported:
    rows = [_trimmed(row) for row in table.rows]
    is_list = (len(rows) == 1) != all(len(row) <= 1 for row in rows)
    if max(len(rows), *map(len, rows), 0) > MAX_STEPS:
        raise TooLargeError(f"the table has more rows or columns than the limit of {MAX_STEPS:,} steps")
    for i, row in enumerate(rows):
        if None in row[: None if is_list else i + 1] or not row:
            raise InputError(f"row {i + 1} has an empty cell where a step size is needed")
    if is_list:
        if convention == "cumulative":
            raise InputError("a list of step sizes has no cumulative convention; leave out --convention")
        sizes = finite_vector("step sizes", [cell for row in rows for cell in row])
        method, what = FixedStepMethod(np.diag(sizes)), f"{len(sizes)} step sizes of gradient descent"
    else:
        filled = [[0.0 if cell is None else cell for cell in row] for row in rows]
        if len(rows) > 1 and not any(cell for i, row in enumerate(filled) for cell in row[:i]) and any(filled[0][1:]):
            raise InputError("h must be lower triangular, but this matrix is upper triangular; transpose it")
        method = FixedStepMethod(filled)
        method = FixedStepMethod.from_cumulative(method.h) if convention == "cumulative" else method
        what = f"a {len(rows)} x {len(rows)} matrix"
    convention = convention or "incremental"
    reading = "; ".join([f"{what}, {convention} convention: {CONVENTIONS[convention]}", *table.remarks])
    return Imported(method._with(name="imported method"), reading)
