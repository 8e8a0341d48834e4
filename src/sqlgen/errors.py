"""The failures that users are expected to meet."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass


class SqlgenError(Exception):
    """The base of every expected failure. The message is complete without a traceback."""

    exit_code = 1


class UsageError(SqlgenError):
    """An argument is wrong, or the spec lacks what this command needs."""

    exit_code = 2


class RunError(SqlgenError):
    """A database, a sample file or a script failed."""


class VerificationError(SqlgenError):
    """A script's outputs differ from the reference."""


class TemplateError(SqlgenError):
    """A model's template broke the compiler's rules: a fault in sqlgen, not in the spec."""


class SampleWarning(UserWarning):
    """A sample file was read in a way that its owner may not have meant."""


class DialectWarning(UserWarning):
    """A script will fail on some installations of its engine."""


@dataclass(frozen=True, order=True)
class Problem:
    """One fault in a spec. Line 0 means that the spec has no text to point at."""

    file: str
    line: int
    column: int
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}:{self.column}" if self.line else self.file
        return f"{place}: {self.message}"


class SpecError(SqlgenError):
    """Every fault found in a spec, in the order of the file."""

    exit_code = 2

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def without_passwords(message: str) -> str:
    """For a URL that was typed where a file or a name belongs. As a path it has one slash."""
    message = re.sub(r"(\w:/+[^\s:/@]*:)\S*@", r"\1***@", message)
    return re.sub(r"(?i)([?&;](?:password|pwd|token)=)[^\s&;]+", r"\1***", message)


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that leads from a wrong word to a right one."""
    options = list(choices)
    if match := closest(word, options):
        return f"Did you mean '{match}'?"
    shown = ", ".join(options[:20]) + (", ..." if len(options) > 20 else "")
    return f"Choose from: {shown}."
