"""YAML text -> plain data, with the position of every key and value.

Scalars stay text, and each field decides what its text means. So a column called `no`, `007` or
`2024` is a name, while `1e-6` is a number wherever a number is expected.
"""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from sqlgen.errors import Problem, SpecError
from sqlgen.files import read_text

KeyPath = tuple[str | int, ...]

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 50_000

# Web pages and word processors put these for spaces. YAML takes them for letters.
_ODD_SPACE = "[\u00a0\u2000-\u200a\u202f\u3000]"
_SPACES = f"(?: |{_ODD_SPACE})+"
_QUOTED_OR_LAYOUT = re.compile(
    rf"""('[^'\n]*'|"(?:[^"\\\n]|\\.)*")|^{_SPACES}(?:-{_SPACES})*|^-{_SPACES}"""
    rf"|(?<=[:,\[{{]){_SPACES}|{_SPACES}(?=[#:,\]}}]|$)",
    re.MULTILINE,
)


@dataclass
class Origin:
    """Where a spec came from, so that any later stage can point at the text behind a fault."""

    file: Path | None = None
    keys: dict[KeyPath, tuple[int, int]] = field(default_factory=dict)
    values: dict[KeyPath, tuple[int, int]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return str(self.file or "<spec>")

    def problem(self, path: KeyPath, message: str, *, at_key: bool = False) -> Problem:
        """A problem placed at `path`, or at the nearest part of it that was written."""
        if path:
            message = f"{_dotted(path)}: {message}"
        places = self.keys if at_key and path in self.keys else self.values
        while path and path not in places:
            path = path[:-1]
        line, column = places.get(path, (0, 0))
        return Problem(self.label, line, column, message)


@dataclass
class Document:
    data: Any
    origin: Origin
    problems: list[Problem] = field(default_factory=list)


def read_document(path: Path) -> Document:
    origin = Origin(path)
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        _refuse(origin, None, f"a spec may hold at most {MAX_BYTES:,} bytes. Is this a data file?")
    try:
        root = YAML(typ="safe", pure=True).compose(_with_plain_spaces(read_text(path), path))
    except MarkedYAMLError as error:
        _refuse(origin, error.problem_mark, _explain(error))
    except YAMLError as error:
        _refuse(origin, None, f"this is not YAML: {str(error).splitlines()[0]}")
    except RecursionError:
        _refuse(origin, None, f"values nest more than {MAX_DEPTH} deep.")
    if root is None:
        _refuse(origin, None, "the spec is empty. Start with 'model: linear_regression'.")
    document = Document(None, origin)
    document.data = _Reader(document).read(root, ())
    return document


def _with_plain_spaces(text: str, path: Path) -> str:
    """Inside a name or quotes, a no-break space may be meant. As layout it never is."""
    if not re.search(_ODD_SPACE, text):
        return text
    plain = _QUOTED_OR_LAYOUT.sub(lambda m: m[1] or re.sub(_ODD_SPACE, " ", m[0]), text)
    pairs = enumerate(zip(text.split("\n"), plain.split("\n"), strict=True), 1)
    if changed := [number for number, (old, new) in pairs if old != new]:
        message = (
            f"{path}:{changed[0]}: no-break spaces on {len(changed)} line(s) were read as plain "
            "ones. Replace them, or put quotes around a name that holds one."
        )
        warnings.warn(message, UnicodeWarning, stacklevel=1)
    return plain


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.origin = document.origin
        self.values_left = MAX_VALUES

    def read(self, node: Node, path: KeyPath) -> Any:
        self._count(node, len(path))
        self.origin.values[path] = _position(node.start_mark)
        if isinstance(node, ScalarNode):
            return None if str(node.tag).endswith(":null") else node.value
        if not isinstance(node, MappingNode):
            return [self.read(item, (*path, index)) for index, item in enumerate(node.value)]
        mapping = {}
        for name, (key, value) in self._entries(node, len(path)).items():
            self.origin.keys[(*path, name)] = _position(key.start_mark)
            mapping[name] = self.read(value, (*path, name))
        return mapping

    def _entries(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        """A mapping's own entries, laid over those that it merges in with `<<`."""
        self._count(node, depth)
        if not isinstance(node, MappingNode):
            _refuse(self.origin, node.start_mark, "'<<' can merge only a mapping.")
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                _refuse(self.origin, key.start_mark, "a key must be plain text. Quote this value.")
            if str(key.tag).endswith(":merge"):
                for other in value.value if isinstance(value, SequenceNode) else [value]:
                    merged = self._entries(other, depth + 1) | merged
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                message = f"duplicate key '{key.value}', first given on line {first}. Remove one."
                place = _position(key.start_mark)
                self.document.problems.append(Problem(self.origin.label, *place, message))
            else:
                own[key.value] = (key, value)
        return merged | own

    def _count(self, node: Node, depth: int) -> None:
        self.values_left -= 1
        if depth > MAX_DEPTH:
            _refuse(self.origin, node.start_mark, f"values nest more than {MAX_DEPTH} deep.")
        if self.values_left < 0:
            _refuse(self.origin, node.start_mark, f"the spec expands past {MAX_VALUES:,} values.")


def _explain(error: MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        return "YAML does not allow tabs here. Indent with spaces."
    context = f" {error.context}" if error.context else ""
    return f"invalid YAML{context}: {problem}. Check the indentation, brackets and quotes."


def _position(mark: Any) -> tuple[int, int]:
    return (mark.line + 1, mark.column + 1) if mark else (1, 1)


def _refuse(origin: Origin, mark: Any, message: str) -> NoReturn:
    raise SpecError([Problem(origin.label, *_position(mark), message)]) from None


def _dotted(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
