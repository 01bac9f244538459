"""Text files as people save them: their encodings, and their ways of writing numbers."""

import codecs
import re
import reprlib
from collections.abc import Iterator, Sequence

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.files import PathLike, file_name
from sphline.io.parsing.paths import existing_file

MAX_FILE_BYTES = 64 * 2**20
MAX_LINES = 2_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Numbers read alike in all of these. They differ in where they keep µ, ε, λ, δ and Ω.
_CODE_PAGES = ("cp1252", "cp1253", "cp437", "cp932", "gbk", "cp949", "big5", "mac_roman")
# Invisible marks go, and the full-width characters of East Asian keyboards become plain ones.
_TIDY = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {c + 0xFEE0: c for c in range(0x21, 0x7F)}
_CONTROLS = dict.fromkeys(map(ord, "\x1a\f\v"))  # the end of a file, and a printer's page breaks
_GROUPS = "'’ \xa0\u202f\u2009"  # marks between thousands that are never decimal marks
_NUMBER = re.compile(
    rf"[-+−–]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[.,{_GROUPS}]\d{{3}})+)(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][-+−–]?\d+)?",
    re.ASCII,
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is either about one or about a thousand
_PLAIN = str.maketrans("−–dD", "--ee", _GROUPS)


class Text:
    """The lines of a file, counted from 1 in messages as editors count them."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.name = file_name(path)
        self.unknown_code_page = False
        text = self._decoded(self._bytes(), encoding).rstrip("\0")
        if "\0" in text:
            raise self.error(None, "this is not a text file; save the table as CSV")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.count("\n") > MAX_LINES:
            raise self.error(None, f"it has more lines than the limit of {MAX_LINES}; save a shorter record")
        self.lines = (text if text.isascii() else text.translate(_TIDY)).translate(_CONTROLS).split("\n")

    def about(self, line: int | None, message: str) -> str:
        """Put the file's name, and the line with this index, before a message."""
        return f"{self.name}{'' if line is None else f', line {line + 1}'}: {message}"

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(self.about(line, message))

    def quote(self, line: int) -> str:
        content = self.lines[line].strip()
        return repr(content if len(content) <= 80 else content[:79] + "…")

    def readings(self, lines: Sequence[str]) -> Iterator[list[str]]:
        """Yield the given lines as they read in each code page that the file may be in."""
        if not self.unknown_code_page or all(line.isascii() for line in lines):
            yield list(lines)
            return
        for page in _CODE_PAGES:
            yield [line.encode("latin-1").decode(page, "replace") for line in lines]

    def _bytes(self) -> bytes:
        path = existing_file(self.name)
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise self.error(
                None,
                f"its size is {size / 2**20:.1f} MiB, over the limit of {MAX_FILE_BYTES // 2**20} MiB; "
                "save a shorter record",
            )
        data = path.read_bytes()
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise self.error(None, "this is a workbook or an archive, not text; save the table as CSV")
        return data

    def _decoded(self, data: bytes, encoding: str | None) -> str:
        encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        even, odd = data[0:4096:2], data[1:4096:2]
        if encoding is None and abs(even.count(0) - odd.count(0)) > len(even) / 2:
            encoding = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
        try:
            return data.decode(encoding or "utf-8")
        except (LookupError, TypeError):
            raise InputError(f"encoding must name one, such as 'cp1252', but is {encoding!r}") from None
        except UnicodeError as error:
            if encoding is not None:
                raise self.error(None, f"{error}; give the right encoding, or save it as UTF-8") from None
        self.unknown_code_page = True
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")  # which keeps every byte


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    return _NUMBER.fullmatch(cell) is not None


def parse_numbers(
    text: Text,
    lines: Sequence[int],
    columns: Sequence[Sequence[str]],
    decimal: str | None,
    comma_likely: bool,
) -> Array:
    """Convert columns of cells, which come from the given lines, to an array of shape (columns, rows).

    A cell such as 1,234 is read with the `decimal` mark, or else with the one that the other cells show.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', but is {decimal!r}")
    cells = [cell for column in columns for cell in column]

    def refuse(i: int, problem: str) -> InputError:
        line = lines[i % len(lines)]
        return text.error(line, problem.format(cell=reprlib.repr(cells[i]), row=text.quote(line)))

    for i, cell in enumerate(cells):
        if not is_number(cell):
            problem = "{cell} is not a finite number" if cell else "a value is missing"
            raise refuse(i, problem + " in {row}; mend or remove that row")
    plain = "\n".join(cells).translate(_PLAIN)
    spelled = plain.split("\n")
    if "," in plain or decimal == "," or re.search(r"\.\d+\.", plain):
        marks = ["?" if _EITHER.fullmatch(cell) else _decimal_mark(cell) for cell in spelled]
        shown = {decimal} if decimal else set(marks) - {"?", ""}
        if not shown and comma_likely and "." not in plain:
            shown = {","}
        if "?" in marks and len(shown) != 1:
            raise refuse(
                marks.index("?"),
                "{cell} may have a decimal mark or a thousands mark; give decimal=',' or '.'",
            )
        usual = min(shown, default=".")
        spelled = [_pointed(c, usual if m == "?" else m) for c, m in zip(spelled, marks, strict=True)]
    try:
        values = np.array(spelled, dtype=float)
    except ValueError:
        raise refuse(
            next(i for i, cell in enumerate(spelled) if cell.count(".") > 1),
            "{cell} is not a number in {row}",
        ) from None
    if not np.isfinite(values).all():
        raise refuse(int(np.argmin(np.isfinite(values))), "{cell} is too large a number in {row}")
    return values.reshape(len(columns), len(lines))


def _decimal_mark(cell: str) -> str:
    """The decimal mark of the country that spells a number this way, or nothing if it has no marks."""
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0:
        return ""
    mark = cell[last]
    groups = cell.count(mark) > 1 and re.fullmatch(r"[-+]?\d{1,3}(?:[.,]\d{3})+", cell)
    return ".,".replace(mark, "") if groups else mark


def _pointed(cell: str, decimal: str) -> str:
    return cell.replace(".", "").replace(",", ".") if decimal == "," else cell.replace(",", "")


def in_order(text: Text, lines: Sequence[int], table: Array, what: str) -> tuple[Array, Array]:
    """Sort rows by the first column and drop repeats. Returns their lines, and the columns."""
    _, first, place = np.unique(table[0], return_index=True, return_inverse=True)
    # One row saved twice may differ in its last digits, if a spreadsheet has had one of the copies.
    agree = np.isclose(table, table[:, first[place]], rtol=1e-12, atol=0).all(axis=0)
    if not agree.all():
        row = int(np.argmin(agree))
        raise text.error(
            lines[row],
            f"the {what} {table[0, row]:.12g} is also on line {lines[first[place[row]]] + 1}, with a "
            f"different value; keep one of the two rows, or save the {what} with more digits",
        )
    return np.asarray(lines)[first], table[:, first]
