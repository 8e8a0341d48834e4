"""Finding the table in a file: its encoding or sheet, its delimiter and its header."""

import csv
import datetime
import gzip
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, pairwise
from statistics import mode
from typing import NamedTuple

from sqlgen.errors import RunError, suggest
from sqlgen.files import MIXED, decode, stray_bytes
from sqlgen.samples.cells import GUARDED_FORMULA
from sqlgen.samples.sample import Sample

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
# The rule under sqlcmd's header, and its closing count.
_SQLCMD_RULE = re.compile(r"-+([,;\t|]-+)+$", re.MULTILINE)
_SQLCMD_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Layout(NamedTuple):
    """Blank lines stand in for the header in `body`, so that its line numbers are the file's."""

    names: list[str]
    delimiter: str
    body: str


class _Header(NamedTuple):
    """The greatest of these is the header. `line` is its last, negated."""

    matches: int
    is_full: bool
    line: int
    width: int
    delimiter: str
    names: list[str]


def find_layout(raw: bytes, sample: Sample) -> Layout:
    if raw.startswith(_WORKBOOK_MARKS):
        texts, delimiters = _sheets(raw, sample), ","
    else:
        texts, delimiters = [_text(raw, sample)], _DELIMITERS
    found = [
        (max(headers), text)
        for text in (unicodedata.normalize("NFC", text) for text in texts)
        if (headers := list(_headers(text, delimiters, sample)))
    ]
    if not found:
        raise RunError("the file is empty. It needs a header line and rows.")
    header, text = max(found, key=lambda pair: pair[0][:2])
    rows = "".join(text.split("\n", -header.line)[-header.line :])
    body = "\n" * -header.line + _without_clutter(rows)
    return Layout(column_names(header.names, sample), header.delimiter, body)


def _without_clutter(rows: str) -> str:
    """A file may be large, so no pattern runs over all of it without cause."""
    if rule := _SQLCMD_RULE.match(rows):
        rows = rows[rule.end() :]
    tail = rows[-200:].rstrip()
    if _SQLCMD_COUNT.fullmatch(last := tail.rpartition("\n")[2]):
        rows = rows[: rows.rindex(last)]
    has_blank_lines = " \n" in rows or rows.endswith(" ")
    return re.sub(r"(?m)^ +$", "", rows) if has_blank_lines else rows


def column_names(header: list[str], sample: Sample) -> list[str]:
    """A column that the spec names takes the spec's spelling, which a server may insist on."""
    spellings = {_folded(name): name for name in sample.columns}
    names = [spellings.get(_folded(n), n) or f"column{place}" for place, n in enumerate(header)]
    folded = [name.casefold() for name in names]
    for place, name in enumerate(names):
        if folded.index(name.casefold()) < place:
            if _folded(name) in spellings:
                raise RunError(f"two columns are called '{name}'. Rename one.")
            names[place] = f"{name}_{place}"
    return names


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _text(raw: bytes, sample: Sample) -> str:
    raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    text, encoding = decode(raw, sample.options.encoding)
    if encoding == MIXED:
        sample.warn(stray_bytes(raw))
    elif encoding == "cp1252" and not sample.options.encoding:
        word = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        sample.warn(
            f"this is not UTF-8, so it was read as Windows-1252. If {word!r} is garbled, "
            "give the source an 'encoding', such as cp1251 or gbk."
        )
    return text


def _sheets(raw: bytes, sample: Sample) -> list[str]:
    """Each sheet that may hold the table, as CSV."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book, wanted = CalamineWorkbook.from_filelike(io.BytesIO(raw)), sample.options.sheet
        if wanted and wanted not in book.sheet_names:
            raise RunError(f"there is no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
        texts, mark = [], sample.options.decimal or "."
        for name in [wanted] if wanted else book.sheet_names:
            text = io.StringIO()
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(text, lineterminator="\n").writerows(
                [_cell(v, mark) for v in row] for row in rows
            )
            texts.append(text.getvalue())
    except CalamineError:
        raise RunError("this is an archive or a damaged workbook. Save the sheet as CSV.") from None
    if sum(bool(text.strip()) for text in texts) > 1:
        sample.warn("the first sheet with the most of the spec's columns is used, or give 'sheet'.")
    return texts


def _cell(value: object, mark: str) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, float):
        # A fourth decimal keeps 1.125 from being taken for thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value)).replace(".", mark)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    return re.sub("\r\n?", "\n", value) if isinstance(value, str) else value


def _headers(text: str, delimiters: str, sample: Sample) -> Iterator[_Header]:
    lines = [line[0] for line in islice(re.finditer(r"(?m)^.*", text), 3 * _TITLE_LINES)]
    wanted = set(map(_folded, sample.columns))
    for delimiter in delimiters:
        # A quoted name may span lines, so this counts the lines up to the end of each record.
        reader = csv.reader((f"{x}\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
        records = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
        usual_width = mode(len(cells) for _, cells in reversed(records)) if records else 0
        for (line, cells), (_, below) in pairwise((records + records[-1:])[: _TITLE_LINES + 1]):
            names = [" ".join(cell.strip().split("\n")) for cell in cells]
            names = [re.sub(GUARDED_FORMULA, r"\1", name) for name in names]
            is_full = 1 < len(names) == len(below) == usual_width < 2 * sum(map(bool, names))
            matches = len(wanted & set(map(_folded, names)))
            yield _Header(matches, is_full, -line, len(names), delimiter, names)
