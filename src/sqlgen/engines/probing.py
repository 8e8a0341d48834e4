"""After a failure: which of the spec's columns or snippets does the engine refuse?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sqlgen.compiler import compile_probe
from sqlgen.engines.base import Engine
from sqlgen.errors import RunError
from sqlgen.spec import Spec
from sqlgen.spec.document import KeyPath
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input


class Suspect(NamedTuple):
    """A snippet, or the column `name`. `kind` is what the script reads it as."""

    path: KeyPath
    kind: str
    snippet: Snippet | None = None
    name: str = ""


class Culprit(NamedTuple):
    source: Input
    suspect: Suspect
    failure: str


def find_culprit(engine: Engine, spec: Spec, stage: str, may_scan: bool) -> Culprit | None:
    """A wrong name or type shows without reading a row. A wrong value takes some scans."""
    if _Probe(engine, spec, None, False).failure([]):
        return None
    for scans in (False, True) if may_scan else (False,):
        for source in spec.inputs(stage):
            # The rows must be sound before their values are tried.
            for snippet, rows in (
                (source.query, replace(source, where=None)),
                (source.where, source),
            ):
                if snippet and (failure := _Probe(engine, spec, rows, scans).failure([])):
                    return Culprit(source, Suspect(snippet.path, snippet.kind, snippet), failure)
            if found := _Probe(engine, spec, source, scans).search(list(_suspects(source))):
                return Culprit(source, *found)
    return None


class _Probe(NamedTuple):
    engine: Engine
    spec: Spec
    source: Input | None
    scans: bool

    def failure(self, suspects: list[Suspect]) -> str | None:
        values = {"source": self.source, "suspects": suspects, "scans": self.scans}
        try:
            self.engine.execute(compile_probe(self.spec, self.engine.dialect, values))
        except RunError as error:
            return str(error)
        return None

    def search(self, suspects: list[Suspect]) -> tuple[Suspect, str] | None:
        """By halves, since a scan may be long and the columns many."""
        if not suspects or not (failure := self.failure(suspects)):
            return None
        if len(suspects) == 1:
            return suspects[0], failure
        middle = len(suspects) // 2
        return self.search(suspects[:middle]) or self.search(suspects[middle:])


def _suspects(source: Input) -> Iterator[Suspect]:
    for name, path in source.columns.items():
        if name in source.numeric_columns or (name in source.date_columns and source.date_format):
            yield Suspect(path, "number", name=name)
        else:
            yield Suspect(path, "date" if name in source.date_columns else "value", name=name)
    for snippet in source.expressions:
        yield Suspect(snippet.path, snippet.kind, snippet)
