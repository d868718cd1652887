"""Tables as spreadsheets save them: any separator, a title above, decimal commas, percentages."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from orbitmap._errors import InputError

_TITLE_LINES = 50
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?", re.IGNORECASE)
_BLANKS = ("", "-", "n/a", "na", "none", "null", "undefined", "nan", "#n/a", "<na>")
# Digits in groups of three. With one comma or point, that may be a decimal mark instead.
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}([.,' \u00a0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)
_IN_DOUBT = re.compile("[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL = re.compile(r"[+-]?[0-9]*([.,])[0-9]+(e[+-]?[0-9]+)?\s*%?", re.IGNORECASE)
# East Asian keyboards type these twins of the ASCII characters.
_FULL_WIDTH = {code + 0xFEE0: code for code in map(ord, "()%.0123456789")}
_UNITS = {"s": 1.0, "ms": 1e-3, "ns": 1e-9}


def key_of(heading: str) -> str:
    """A heading's plain letters and digits, without a unit."""
    bare = re.sub(r"[(\[]\s*(%|.{0,2}s)\s*[)\]]\s*$", "", heading.lower())
    return re.sub("[^a-z0-9]", "", bare)


@dataclass(frozen=True)
class Cell:
    """`marks` are the decimal marks that the table is seen to use where this cell is."""

    text: str
    heading: str
    where: str
    marks: frozenset[str]

    def wrong(self, expected: str) -> InputError:
        return InputError(
            f"{self.where}: expected {expected} under {self.heading!r}, got {self.text[:60]!r}"
        )

    @property
    def is_blank(self) -> bool:
        return self.text.strip().lower() in _BLANKS

    def number(self, *, percent: bool = False) -> float | None:
        """None if it is blank."""
        text = self.text.strip()
        if self.is_blank:
            return None
        digits = self._ungrouped(text.removesuffix("%").strip()).replace(",", ".")
        if not _NUMBER.fullmatch(digits):
            raise self.wrong("a number")
        return float(Decimal(digits).scaleb(-2 if percent or text.endswith("%") else 0))

    def _ungrouped(self, text: str) -> str:
        if not (match := _GROUPED.fullmatch(text)):
            return text
        if _IN_DOUBT.fullmatch(text):
            if len(self.marks) > 1 or (self.marks == {"."} and match[1] == ","):
                raise self.wrong("a number whose mark cannot be a thousands separator")
            if not self.marks or match[1] in self.marks:
                return text
        return text.replace(match[1], "")

    def error(self) -> float | None:
        return self.number(percent="%" in self.heading)

    def seconds(self, default: float) -> float | None:
        """In the heading's unit. A code page can turn the µ of µs into anything."""
        unit = re.search(r"[(\[]\s*(.{0,2}s)\s*[)\]]", self.heading.lower())
        value = self.number()
        return value and value * (_UNITS.get(unit[1], 1e-6) if unit else default)


@dataclass(frozen=True)
class Table:
    """A header, and the lines below it."""

    file: str
    header_line: int
    headings: list[str]
    _separator: str
    _lines: list[str]

    @classmethod
    def find(cls, text: str, file: str, is_header: Callable[[set[str]], bool]) -> Table | None:
        lines = io.StringIO(text.translate(_FULL_WIDTH)).readlines()
        for number, line in enumerate(lines[:_TITLE_LINES], start=1):
            for separator in ",;\t" if len(line) < 10_000 else "":
                headings = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if is_header(set(map(key_of, headings))):
                    return cls(file, number, [each.strip() for each in headings], separator, lines)
        return None

    def columns(self, wanted: Callable[[str], str | None]) -> dict[str, int]:
        """The position of each column that `wanted` has a name for."""
        found: dict[str, int] = {}
        for position, heading in enumerate(self.headings):
            if (name := wanted(key_of(heading))) and found.setdefault(name, position) != position:
                raise InputError(
                    f"{self.file}, line {self.header_line}: columns {self.headings[found[name]]!r} "
                    f"and {heading!r} give the same figure; remove one"
                )
        return found

    def rows(self, columns: dict[str, int]) -> Iterator[dict[str, Cell]]:
        lines, seen = list(self._cells()), dict[str, set[str]]()
        for name, at in columns.items():
            plain = (cells[at] for _, cells in lines if not _IN_DOUBT.fullmatch(cells[at]))
            found = (_DECIMAL.fullmatch(text) for text in plain if "qubit" not in name)
            seen[name] = {match[1] for match in found if match}
        anywhere = set().union(*seen.values()) or ({"."} if self._separator == "," else set())
        marks = {name: frozenset(own or anywhere) for name, own in seen.items()}
        for where, cells in lines:
            yield {
                name: Cell(cells[at], self.headings[at], where, marks[name])
                for name, at in columns.items()
            }

    def _cells(self) -> Iterator[tuple[str, list[str]]]:
        body, width = self._lines[self.header_line :], len(self.headings)
        reader = csv.reader(body, delimiter=self._separator, skipinitialspace=True)
        named = max(position for position, heading in enumerate(self.headings) if heading) + 1
        where = self.file
        try:
            for cells in reader:
                where = f"{self.file}, line {self.header_line + reader.line_num}"
                if not "".join(cells).strip():
                    continue
                if body[reader.line_num - 1].count('"') % 2 and not any(
                    "\n" in c[:-1] for c in cells
                ):
                    raise InputError(f"{where}: a quotation mark is not closed; is the file whole?")
                # Editors strip a tab from the end of a line.
                stripped = self._separator == "\t" and body[reader.line_num - 1].endswith("\n")
                if len(cells) < named - stripped or "".join(cells[width:]).strip():
                    raise InputError(f"{where}: expected {named} cells, got {len(cells)}")
                yield where, [each.strip() for each in cells] + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(f"{where}: the table is broken after this line: {error}") from error
