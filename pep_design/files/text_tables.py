"""Rows of numbers from text, as spreadsheets, MATLAB, Julia and NumPy write them."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from ..analysis.setting import MAX_STEPS
from ..errors import InputError, TooLargeError

Cells = list[float | None]  # None is an empty cell

_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[ed][+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE
)
_COMMA_DECIMAL = re.compile(r"[+-]?[0-9]+(?:,[0-9]+)?(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"[+\-=']?[.,]?[0-9](?!.*\s[^\W\d]{3}).*|#[A-Z/0]+[!?]?|n/?a|null|none", re.IGNORECASE)
_LITERAL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?array\()?\[(.*)\][\s);]*", re.DOTALL)
_MAX_LINES = 3 * MAX_STEPS


@dataclass(frozen=True)
class Table:
    rows: list[Cells]
    remarks: list[str]  # what was skipped or assumed


def read_table(text: str) -> Table:
    lines = _lines(_plain(text))
    numeric = [
        line for line in lines.values() if not re.search(r"[^\W\d_ed]", re.sub("nan|inf", "", line.lower()))
    ] or list(lines.values())
    delimiter = _delimiter(numeric)
    cells = {number: _split(number, line, delimiter) for number, line in lines.items()}
    cells = {number: row for number, row in cells.items() if any(row) or lines[number].strip() == '""'}
    if not cells:
        raise InputError("the file holds no numbers")
    remarks = []
    if not any(_is_data(row) for row in list(cells.values())[-2:]) and _is_data(list(cells.values())[-1][1:]):
        cells = {number: row[1:] if _is_data(row[1:]) else row for number, row in cells.items()}
        remarks.append("skipped the labels in the first column")
    first = next((number for number, row in cells.items() if not _is_heading(row)), None)
    if first is None:
        raise InputError(
            f"no row holds numbers; line {next(iter(cells))} starts with {next(iter(lines.values()))[:30]!r}"
        )
    if skipped := sum(number < first for number in cells):
        remarks.append(f"skipped {skipped} line{'s' * (skipped > 1)} of headings")
    body = {number: row for number, row in cells.items() if number >= first}
    _check_one_decimal_mark(body)
    return Table([[_number(number, cell) for cell in row] for number, row in body.items()], remarks)


def _plain(text: str) -> str:
    """Typographic digits, spaces and minus signs as ASCII. Not if there are superscripts: 10² must not become 102."""
    text = text.replace("\u2212", "-").replace("\u200b", "").replace("\ufeff", "")
    return text if re.search("[\u00b2\u00b3\u00b9\u2070-\u209f]", text) else unicodedata.normalize("NFKC", text)


def _lines(text: str) -> dict[int, str]:
    """The lines that are not blank or comments, by number. A matrix literal gives one for each of its rows."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    ignored = re.compile(r"\s*(?:$|%|//|```|#(?![A-Z/0]+[!?]?(?:[,;\t]|$))|\"?sep=.\"?\s*$)")
    kept = {number: line for number, line in enumerate(lines, 1) if line and not ignored.match(line)}
    if len(kept) > _MAX_LINES:
        raise TooLargeError(f"the file has {len(kept):,} lines, past the limit of {MAX_STEPS:,} steps")
    joined = "\n".join(kept.values())
    if joined.count("[") > _MAX_LINES:
        raise InputError("the brackets are nested too deeply")
    if joined.count("[") != joined.count("]"):
        raise InputError("the brackets do not match; the file may be truncated")
    if literal := _LITERAL.fullmatch(joined):
        inside = re.sub(r"\.\.\.\s*\n", " ", literal[1])
        rows = (
            re.split(r"\]", inside.replace("\n", " ").replace("[", " "))
            if "]" in inside
            else re.split(r"[;\n]", inside)
        )
        return {number: row.replace(",", " ") for number, row in enumerate(rows, 1) if row.strip(" ,\t")}
    return kept


def _delimiter(lines: list[str]) -> str | None:
    """None stands for white space."""
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    text = "\n".join(unquoted)
    for delimiter in ";|":
        if delimiter in text:
            return delimiter
    tabs = any("\t" in line.strip() for line in unquoted)
    if "," not in text:
        return "\t" if tabs and not re.search(r"\d +[-+.\d]", text) else None
    words = [line.split() for line in unquoted]
    if not all(_COMMA_DECIMAL.fullmatch(word) for line in words for word in line):
        return ","
    if any(len(line) > 1 for line in words):
        return "\t" if tabs else None
    # Every line is like "1,5". That is a column with decimal commas, unless two columns of integers make sense too.
    pairs = [[*line[0].split(","), "0"] for line in words if line]
    counts_up = [pair[0] for pair in pairs] in ([str(k + start) for k in range(len(pairs))] for start in (0, 1))
    if counts_up or len(pairs) <= 2:
        example = next(line for line in unquoted if "," in line).strip()[:30]
        raise InputError(
            f"the file is ambiguous: {example!r} may be one number with a decimal comma, or two numbers; "
            "write decimal points"
        )
    return None


def _split(number: int, line: str, delimiter: str | None) -> list[str]:
    if len(line) > 100 * MAX_STEPS:
        raise TooLargeError(f"line {number} is too long for the limit of {MAX_STEPS:,} steps")
    if delimiter is None:
        return [word.strip('"') for word in line.split()]
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"))
        ]
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None


def _is_data(row: list[str]) -> bool:
    return any(row) and all(_NUMBER.fullmatch(cell) for cell in row if cell)


def _is_heading(row: list[str]) -> bool:
    """A row that starts like a number is never skipped: a typing error there must not cost a step in silence."""
    filled = [cell for cell in row if cell]
    if not filled:
        return False
    if re.fullmatch(r"[^\d=:]{1,8}\d*[.,]\d+", " ".join(filled)):  # such as "about 1.5" or "~1.5"
        return False
    is_date = re.fullmatch(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}.*", filled[0])
    is_phrase = len(filled) > 1 and all(
        re.match(r"[^\W\d]{3}", cell) and not _NUMBER.fullmatch(cell) for cell in filled[1:2]
    )
    return bool(is_date or is_phrase or not (_NUMBER.fullmatch(filled[0]) or _BROKEN_NUMBER.fullmatch(filled[0])))


def _check_one_decimal_mark(body: dict[int, list[str]]) -> None:
    comma, point = (
        next(((number, cell) for number, row in body.items() for cell in row if mark in cell), None) for mark in ",."
    )
    if comma and point and _NUMBER.fullmatch(comma[1]) and _NUMBER.fullmatch(point[1]):
        raise InputError(
            f"the file is ambiguous: line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}; "
            "use one decimal mark"
        )


def _number(line: int, cell: str) -> float | None:
    if not cell:
        return None
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"line {line}: {cell[:30]!r} is not a number")
    if cell.isdigit() and len(cell) < 10:
        return int(cell)  # only a cell written like this can be the number of a row or a column
    return float(cell.lower().replace(",", ".").replace("d", "e"))
