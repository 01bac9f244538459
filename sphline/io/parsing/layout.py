"""Finding a table of numbers, and the headings above it, among the lines of a file."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sphline.base.checks import Array
from sphline.io.parsing.text import Text, is_number, parse_numbers

SPLIT_NUMBER = "if commas or spaces stand within numbers, part the columns with semicolons or tabs"

_SPACES = " "  # as a delimiter: any run of white space
_SAMPLED = 400  # lines that decide the delimiter and the columns
_HEADER_LINES = 4
_COMMENT = re.compile(r"\s*(?:#+|%+|!|//)")
_REMARK = re.compile(r"(?<=\d)\s+(?:#|!|//)(?![A-Z/0]+[!?]|N/A|#).*")
# What a spreadsheet or an instrument leaves where it has no number.
_NO_NUMBER = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|#?n/?a|#[a-z/0]+[!?]|#{4,}|[-+]?\.?\d\S*", re.IGNORECASE
)
_HOLDS_NUMBER = re.compile(r"(?<!\w)\d")
_TWO_NUMBERS = re.compile(r"\d[\deE+-]*\s+[-+−]?\d[\d\seE+−-]*")
# Words that continue the heading before them when only spaces part the headings.
_CONTINUES = re.compile(
    r"[(\[/].*|in|re|im|real|imag|imaginary|part|index|coefficient|constant|tangent|factor|energy|delta|δ"
    r"|[kmgtp]?hz|[nuμµmc]m|m?ev|[mμµunpf]?s",
    re.IGNORECASE,
)


@dataclass
class Section:
    """A run of data rows, and the lines of text since the run before it. All are indices of lines."""

    header: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


class Layout:
    """A file's delimiter, the positions of its `columns` of numbers, and its `sections`."""

    def __init__(self, text: Text, decimal: str | None = None) -> None:
        self.text, self.decimal = text, decimal
        _join_broken_cells(text.lines)
        filled = [i for i, line in enumerate(text.lines) if line.strip(" \t,;\"'\xa0|")]
        if not filled:
            raise text.error(None, "the file is empty")
        live = [i for i in filled if not _COMMENT.match(text.lines[i])]
        sample = [text.lines[i] for i in live[:: max(1, len(live) // _SAMPLED)]]
        self.delimiter, patterns = _delimiter(sample)
        if not patterns:
            near = next((i for i in filled if re.match(r"\W*\d", text.lines[i])), filled[0])
            raise text.error(
                near,
                f"found no table: neither {text.quote(near)} nor the other rows hold two or more plain "
                "numbers, parted by commas, semicolons, tabs or spaces; units belong in the header",
            )
        # Later rows count for more, so that numbers in a preamble cannot outvote a short table.
        votes: Counter[int] = Counter()
        for weight, pattern in enumerate(patterns, 1):
            votes.update(dict.fromkeys(pattern, weight))
        least = min(max(votes.values()) / 2, votes.most_common(2)[1][1])
        self.columns = sorted(column for column, count in votes.items() if count >= least)
        self.sections = self._sections(filled)

    def cells(self, line: int) -> list[str]:
        return _split(self.text.lines[line], self.delimiter)

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Array:
        """The values in the given lines and columns, shape (columns, rows)."""
        found: list[list[str]] = [[] for _ in columns]
        width = max([*self.columns, *columns]) + 1
        for row in rows:
            cells = self.cells(row)
            if len(cells) > width and is_number(cells[width]) and self.delimiter in (",", _SPACES):
                raise self.text.error(row, f"{self.text.quote(row)} has a number too many; {SPLIT_NUMBER}")
            for column, kept in zip(columns, found, strict=True):
                kept.append(cells[column] if column < len(cells) else "")
        return parse_numbers(self.text, rows, found, self.decimal, self.delimiter == ";")

    def headings(self, section: Section) -> Iterator[tuple[int, dict[int, str]]]:
        """Yield each way to read the lines above a section as a heading for each column, and its first line.

        A name and its unit may be on lines of their own. The readings nearest to the data come first. A
        heading with no numbers under it is included.
        """
        header = [i for i in section.header if any(map(str.isalpha, self.text.lines[i]))][-_HEADER_LINES:]
        for lines in self.text.readings([self.text.lines[i][:2000] for i in header]):
            named = [self._named(line) for line in lines]
            for start in reversed(range(len(header))):
                for stop in range(len(header), start, -1):
                    places = sorted({*self.columns, *named[start]})
                    joined = {c: " ".join(row.get(c, "") for row in named[start:stop]) for c in places}
                    yield header[start], {c: " ".join(name.split()) for c, name in joined.items()}

    def stray_text(self, section: Section) -> Exception:
        """The error for a section that interrupts a table."""
        line = next(i for i in section.header if not _COMMENT.match(self.text.lines[i]))
        return self.text.error(
            line,
            f"{self.text.quote(line)} is not a row of numbers but lies within the data; mend or remove it",
        )

    def _named(self, line: str) -> dict[int, str]:
        """Split one line of a header, which is not always delimited as the data are."""
        line = unicodedata.normalize("NFKC", line.replace("´", "'"))
        if marker := _COMMENT.match(line):
            line = line[marker.end() :]
        cells = _split(line, self.delimiter)
        if self.delimiter != _SPACES and len(cells) > 1:
            return dict(enumerate(cells))
        words: list[str] = []
        for word in re.findall(r'"[^"]*"(?=\s|$)|(?:\([^()]*\)|\[[^][]*\]|\S)+', line):
            if words and (_CONTINUES.fullmatch(word) or words[-1].endswith(("/", " in"))):
                words[-1] += " " + word
            else:
                words.append(word)
        others = (_split(line, delimiter) for delimiter in "\t;,")
        for names in (*others, re.split(r"\s{2,}", line.strip()), words, line.split()):
            if len(names) == self.columns[-1] + 1:
                return dict(enumerate(re.sub(r'^"(.*)"$', r"\1", name) for name in names))
        return {self.columns[0]: line.strip()} if len(words) == 1 else {}

    def _sections(self, filled: list[int]) -> list[Section]:
        lines, sections = self.text.lines, [Section()]
        seen: set[str] = set()
        pending: list[int] = []
        for i in filled:
            if not self._is_row(i, first=not sections[0].rows):
                pending.append(i)
                continue
            if pending:
                faulty = self._faulty_first_rows(pending)
                pending = pending[: len(pending) - len(faulty)]
                said = {lines[j].strip() for j in pending if not _COMMENT.match(lines[j])}
                # Comments do not end a table, and nor does its header when two files have been joined.
                if sections[-1].rows and not said <= seen:
                    sections.append(Section())
                if not sections[-1].rows:
                    sections[-1].header, seen = pending, said
                sections[-1].rows += faulty
                pending = []
            sections[-1].rows.append(i)
        return sections

    def _is_row(self, line: int, first: bool) -> bool:
        """Whether a line is meant as data, even if faulty: a faulty row must be reported and not skipped."""
        cells = self.cells(line)
        lead = cells[self.columns[0]] if self.columns[0] < len(cells) else ""
        if is_number(lead):
            if self.columns[0] and _COMMENT.match(cells[0]):
                return False
            # A lone number at the top is a title or a count of rows.
            return not first or len(cells) > 1
        if not self._ends_in_numbers(line):
            return False
        if first:
            return bool(lead and _NO_NUMBER.fullmatch(lead))
        return bool(_NO_NUMBER.fullmatch(lead) or _HOLDS_NUMBER.search(lead))

    def _faulty_first_rows(self, above: list[int]) -> list[int]:
        """The lines between a row of headings and the data that fail to be rows only in their first cell."""
        start = len(above)
        while start and self._ends_in_numbers(above[start - 1]):
            # With two columns, a word and a number may well be an instrument's setting.
            lead = self.cells(above[start - 1])[self.columns[0]]
            if len(self.columns) == 2 and lead and not _HOLDS_NUMBER.search(lead):
                break
            start -= 1
        names = self._named(self.text.lines[above[start - 1]]) if start else {}
        return above[start:] if all(any(map(str.isalpha, names.get(c, ""))) for c in self.columns) else []

    def _ends_in_numbers(self, line: int) -> bool:
        """Whether a line is no comment, and has a number in every column after the first."""
        cells = self.cells(line)
        remark = _COMMENT.match(self.text.lines[line]) and not _NO_NUMBER.fullmatch(cells[0])
        return not remark and all(c < len(cells) and is_number(cells[c]) for c in self.columns[1:])


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line or "!" in line or "//" in line:
        line = _REMARK.sub("", line)
    if '"' in line:
        try:
            source = " ".join(line.split()) if delimiter == _SPACES else line
            cells = next(csv.reader([source], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        if len(cells) == 1 and '"' not in cells[0]:  # a spreadsheet took the whole row for one cell
            return _split(cells[0], delimiter)
    elif delimiter == _SPACES:
        return line.split()
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(sample: list[str]) -> tuple[str, list[tuple[int, ...]]]:
    """The delimiter, and the positions of the numbers in each of the lines that it splits into some."""
    found = {}
    # In order of trust, since a comma may be a decimal mark and a space may be padding.
    for delimiter in (";", "\t", "|", ",", _SPACES):
        rows = [_split(line[:10_000], delimiter) for line in sample]
        if delimiter == ",":
            rows = [cells for cells in rows if not any(map(_TWO_NUMBERS.fullmatch, cells))]
        patterns = [tuple(i for i, cell in enumerate(cells) if is_number(cell)) for cells in rows]
        found[delimiter] = [pattern for pattern in patterns if len(pattern) > 1]
    # Words with numbers among them are a preamble, and do not speak for spaces.
    bare = [line for line in sample if sum(map(is_number, words := line.split())) > max(1, len(words) / 2)]
    counts = {delimiter: len(patterns) for delimiter, patterns in found.items()} | {_SPACES: len(bare)}
    best = next(delimiter for delimiter, count in counts.items() if count >= 0.6 * max(counts.values()))
    if best == "\t" and len(set(found[_SPACES])) < len(set(found[best])):  # tabs used to line columns up
        best = _SPACES
    return best, found[best]


def _join_broken_cells(lines: list[str]) -> None:
    """Mend quoted headings that hold a line break. Every line keeps its number."""
    for i in range(min(len(lines) - 1, _SAMPLED)):
        if re.search(r'(?:^|[,;\t])"[^",;\t][^"]*$', lines[i]) and re.match(
            r'[^"]*"(?:[,;\t]|$)', lines[i + 1]
        ):
            lines[i], lines[i + 1] = "", f"{lines[i]} {lines[i + 1]}"
