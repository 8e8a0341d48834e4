"""After a failure: which line of the spec caused it, and what would mend it?"""

import re
from collections.abc import Iterator
from contextlib import suppress

from sqlglot import exp

from sqlgen.compiler.script import SCHEMA_REMEDY
from sqlgen.engines.base import Engine
from sqlgen.engines.probing import Culprit, find_culprit
from sqlgen.errors import Problem, RunError, closest, suggest
from sqlgen.spec import Spec
from sqlgen.spec.date_numbers import likely_date_format
from sqlgen.spec.snippet import Snippet
from sqlgen.spec.sources import Input

# How DuckDB, Postgres and SQL Server refuse to cast a number to a date, and a date to a number.
_NUMBER_AS_DATE = re.compile(
    r"(INT|INTEGER|DOUBLE|precision|numeric|float|DECIMAL\S*) (->|to) DATE\b|['\"]1900-1-1['\"]",
    re.I,
)
_DATE_AS_NUMBER = re.compile(
    r"\b(DATE|TIMESTAMP[a-z ]*) (->|to|is incompatible with) (DOUBLE|float)", re.I
)
_BAD_VALUE = re.compile(
    r"conver(t|sion)|invalid input|out of range|overflow|by zero|4-digit year|not a valid"
    r"|more than one (row|value)|more than 1 value",
    re.I,
)
_NO_PLACE = re.compile(
    r"permission denied for schema|no schema has been selected|CREATE TABLE permission"
    r"|schema\b.*\bdoes not exist",
    re.I,
)
_TEXT_TYPE = re.compile(r"\b(n?varchar|text|character varying|str(ing)?)\b", re.I)
_EXAMPLES = {
    "yyyymmdd": "dates such as 20130208",
    "yyyymm": "months such as 201302",
    "yyyyww": "ISO weeks such as 201306",
    "excel": "Excel's serial dates, such as 41313",
}


def explain_failure(error: RunError, engine: Engine, spec: Spec, stage: str = "all") -> RunError:
    """A plainer error if a line of the spec is to blame, or else `error` itself."""
    try:
        engine.fetch("SELECT 1 AS alive")
    except RunError:
        return error
    failure = str(error)
    if SCHEMA_REMEDY in failure:
        message = (
            f"the outputs cannot be written: the schema '{spec.output.schema_name}' does not "
            "exist. Create it, or name another here."
        )
        return RunError(str(spec.origin.problem(("output", "schema"), message)))
    lines = [str(p) for source in spec.inputs(stage) for p in _missing(engine, spec, source)]
    if stage == "predict" and engine.columns(spec.output_table(spec.STORED)) is None:
        table = ".".join(spec.output_table(spec.STORED))
        lines.append(f"The table {table} does not exist. Run --stage fit on this database first.")
    if lines:
        return RunError("\n".join(dict.fromkeys(lines)))
    if culprit := find_culprit(engine, spec, stage, may_scan=bool(_BAD_VALUE.search(failure))):
        return RunError(str(_blame(culprit, engine, spec)))
    if _NO_PLACE.search(failure):
        message = (
            f"the outputs cannot be written: {_sentence(failure)} "
            "Name a schema here that exists, and in which you may create tables."
        )
        return RunError(str(spec.origin.problem(("output", "schema"), message)))
    return error


def _missing(engine: Engine, spec: Spec, source: Input) -> Iterator[Problem]:
    if source.table is None:
        return
    present = engine.columns(source.table)
    if present is None:
        message = f"the table {source.label} does not exist, or you may not read it."
        yield spec.origin.problem(source.path, message)
        return
    folded = {name.casefold() for name in present}
    named = [(name, path, False) for name, path in source.columns.items()]
    for snippet in source.snippets:
        bare = _bare_names(snippet, engine)
        named += [(name, snippet.path, name in bare) for name in snippet.columns]
    for name, path, is_bare in named:
        sought = name.lower() if is_bare else name
        if sought not in present and (engine.names_keep_case or name.casefold() not in folded):
            hint = _other_column(sought, present, is_bare)
            yield spec.origin.problem(path, f"{source.label} has no column '{sought}'. {hint}")


def _bare_names(snippet: Snippet, engine: Engine) -> set[str]:
    """Those that the engine folds to lower case. A translation quotes every name."""
    if not (engine.names_keep_case and snippet.dialect == engine.dialect):
        return set()
    return {name.name for name in snippet.tree.find_all(exp.Identifier) if not name.quoted}


def _other_column(name: str, present: list[str], is_bare: bool) -> str:
    match = closest(name, present)
    if is_bare and match and match != match.lower():
        return f'Did you mean "{match}"? Without double quotes, a name is read in lower case.'
    return suggest(name, present)


def _blame(culprit: Culprit, engine: Engine, spec: Spec) -> Problem:
    source, (path, kind, snippet, name), failure = culprit
    if snippet:
        fix = _fix_for_snippet(snippet, source, failure, engine)
        return spec.origin.problem(
            path, f"the database refused this SQL: {_sentence(failure)} {fix}"
        )
    if kind == "date" and _NUMBER_AS_DATE.search(failure):
        return spec.origin.problem(source.path, _numbers_as_dates(name, source, engine, spec))
    if name in source.date_columns and _DATE_AS_NUMBER.search(failure):
        message = f"'{name}' seems to hold real dates. Remove this key."
        return spec.origin.problem((*source.path, "date_format"), message)
    if kind == "value":
        return spec.origin.problem(
            path, f"'{name}' cannot be read: {_sentence(failure)} Check its name."
        )
    fix = "Name another column, or convert this one in a 'query' or a view."
    if path[0] == "features":
        fix = "If it holds labels, list it under 'categorical'. If not, convert it in an 'expr'."
    return spec.origin.problem(
        path, f"'{name}' cannot be read as a {kind}: {_sentence(failure)} {fix}"
    )


def _fix_for_snippet(snippet: Snippet, source: Input, failure: str, engine: Engine) -> str:
    is_as_written = snippet.dialect == engine.dialect
    if unknown := re.search(r'column (?:\w+\.)?"?([^"]+?)"? does not exist', failure):
        present = [name for table in source.tables for name in engine.columns(table) or ()]
        return _other_column(unknown[1], present, is_as_written)
    if odd := re.search(r"\b(money|boolean)\b", failure):
        target = {"money": "NUMERIC", "boolean": "INT"}[odd[1]] if is_as_written else "DOUBLE"
        return f"To use a {odd[1]} column as a number, write CAST(column AS {target})."
    if _BAD_VALUE.search(failure):
        return "Correct that value in the source, or pass over it with a CASE."
    if _TEXT_TYPE.search(failure) and (texts := _text_columns(snippet, source, engine)):
        if source.table and not engine.first_rows(source.table, ["1"], 1):
            return f"{source.label} has no rows, and {texts[0]!r} is text. Give it some rows."
        return (
            f"It reads text from {', '.join(map(repr, texts))}. Where numbers are meant, "
            "correct the values that are not numbers, or cast the column."
        )
    if engine.dialect == "duckdb" and is_as_written:
        return "Check its names and types. For another engine's SQL, set 'sql_dialect'."
    return "Check its names, and cast a column whose type does not fit."


def _text_columns(snippet: Snippet, source: Input, engine: Engine) -> list[str]:
    """One stray word in a file makes its whole column text."""
    used = {name.casefold() for name in snippet.columns}
    types = engine.column_types(*source.table) if source.table else {}
    return [n for n, kind in types.items() if n.casefold() in used and _TEXT_TYPE.match(kind)]


def _numbers_as_dates(name: str, source: Input, engine: Engine, spec: Spec) -> str:
    likely = None
    with suppress(RunError, TypeError, ValueError):
        rows = engine.first_rows(source.table, [engine.quote(name)], 1000) if source.table else []
        likely = likely_date_format([float(value) for [value] in rows if value])
    message = f"'{name}' seems to hold numbers, not dates."
    if likely:
        return f"{message} For {_EXAMPLES[likely]}, add 'date_format: {likely}' here."
    formats = "; ".join(f"'date_format: {key}' for {text}" for key, text in _EXAMPLES.items())
    message += f" Add here {formats}."
    if spec.model == "forecast":
        message += " For years, write 'time: {year: NAME}'; for counts, 'frequency: index'."
    return message


def _sentence(failure: str) -> str:
    """An engine's first line, which the rest only illustrates."""
    line = failure.strip().partition("\n")[0]
    return line if line.endswith((".", "!", "?")) else f"{line}."
