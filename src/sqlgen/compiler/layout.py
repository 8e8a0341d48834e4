"""Line breaking: a group stays on one line if it fits, and otherwise breaks at all its gaps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

INDENT = 2
_NEVER_FITS = 10**9


@dataclass(frozen=True)
class Gap:
    """A line break, or `flat` where its group fits on the line."""

    flat: str | None


class Group:
    def __init__(self, *parts: Doc) -> None:
        self.parts = list(parts)
        self.width = _width(self.parts)


class Nest:
    """Lines that begin inside are indented once more."""

    def __init__(self, *parts: Doc) -> None:
        self.parts = list(parts)


Doc: TypeAlias = "str | Gap | Group | Nest | list[Doc]"

SPACE = Gap(" ")
TIGHT = Gap("")
NEWLINE = Gap(None)


def join(separator: Doc, items: Iterable[Doc]) -> list[Doc]:
    return [part for item in items for part in (separator, item)][1:]


def fill(items: Iterable[Doc], separator: str = ",") -> list[Doc]:
    """As many items to a line as fit."""
    first, *rest = items
    return join(separator, [first, *(Group(SPACE, item) for item in rest)])


def enclose(opening: str, inside: Doc, closing: str) -> Group:
    return Group(opening, Nest(TIGHT, inside), TIGHT, closing)


def lay_out(doc: Doc, width: int) -> str:
    pieces: list[str] = []
    column = 0
    pending: list[tuple[Doc, int, bool]] = [(doc, 0, False)]
    while pending:
        part, indent, flat = pending.pop()
        if isinstance(part, Gap):
            if flat and part.flat is not None:
                part = part.flat
            else:
                pieces.append("\n" + " " * indent)
                column = indent
                continue
        if isinstance(part, str):
            pieces.append(part)
            column += len(part)
            continue
        if isinstance(part, Group):
            flat = flat or column + part.width + _tail(pending) <= width
        elif isinstance(part, Nest):
            indent += INDENT
        children = part if isinstance(part, list) else part.parts
        pending += [(child, indent, flat) for child in reversed(children)]
    return "".join(pieces)


def _tail(pending: list[tuple[Doc, int, bool]]) -> int:
    """The length of the text that must follow on the same line."""
    length = 0
    for part, _, _ in reversed(pending):
        if not isinstance(part, str):
            break
        length += len(part)
    return length


def _width(doc: Doc) -> int:
    if isinstance(doc, str):
        return len(doc)
    if isinstance(doc, Gap):
        return _NEVER_FITS if doc.flat is None else len(doc.flat)
    if isinstance(doc, Group):
        return doc.width
    return sum(map(_width, doc if isinstance(doc, list) else doc.parts))
