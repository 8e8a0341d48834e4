"""The notes that a script should write. Their wording is not compared."""

from typing import NamedTuple

from sqlgen.spec import Spec
from sqlgen.verification.expected import ANYTHING, Expected


class Note(NamedTuple):
    code: str
    subject: str
    n: int


class Notes(Expected):
    def __init__(self, spec: Spec) -> None:
        super().__init__([*spec.note_keys, "code", "subject"])
        self._names = spec.note_keys
        self._places: dict[tuple[object, ...], int] = {}

    def add(
        self, key: tuple[object, ...], code: str, subject: str, n: int = 1, cause: str = ""
    ) -> None:
        """Counts add up, unless their `cause` differs."""
        if n <= 0:
            return
        place = self._places.setdefault((*key, code, subject, cause), len(self.rows))
        if place == len(self.rows):
            named = dict(zip(self._names, key, strict=True))
            self.rows.append(
                named | {"code": code, "subject": subject, "n": 0, "message": ANYTHING}
            )
        self.rows[place]["n"] += int(n)
