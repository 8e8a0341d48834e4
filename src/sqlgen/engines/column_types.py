"""The types of a delimited file's columns.

A column gets a type only if every value has it, so that nothing is changed by a guess: 007 stays a
code, and NA is missing only among numbers or dates.
"""

from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError

_MISSING = "('', 'NA', 'N/A', '#N/A', 'NULL', 'NAN', '?')"
_EXPONENT = r"([eE][+-]?\d+)?"
_ANY_NUMBER = rf"[+-]?((\d+\.?\d*|\.\d+){_EXPONENT}|(?i:inf|infinity))"
_PATTERNS = {
    "BIGINT": r"-?(0|[1-9]\d{0,17})",
    # Leading zeros, or more digits than a bigint holds, mark a code.
    "DOUBLE": rf"[+-]?((0|[1-9]\d{{0,17}}|(0|[1-9]\d*)\.\d*|\.\d+){_EXPONENT}|(?i:inf|infinity))",
    "BOOLEAN": "(?i:true|false)",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?",
}


def column_types(
    engine: DuckDB, rows: str, names: list[str], numbers: frozenset[str], labels: frozenset[str]
) -> list[str]:
    """`rows` is a FROM clause with the text columns c0, c1, ..., which are called `names`."""
    findings = []
    for n, name in enumerate(names):
        value = _present(f"c{n}")
        patterns = dict(_PATTERNS)
        if name.casefold() in numbers:
            patterns = {"BIGINT": _PATTERNS["BIGINT"], "BOOLEAN": _PATTERNS["BOOLEAN"]}
            patterns["DOUBLE"] = _ANY_NUMBER
        tests = {
            kind: f"bool_and(regexp_full_match({value}, '{pattern}'))"
            f" AND count({value}) = count(TRY_CAST({value} AS {kind}))"
            for kind, pattern in patterns.items()
        }
        if name.casefold() in labels - numbers:
            # As labels, 1.1 and 1.10 are two.
            as_number = f"TRY_CAST({value} AS DOUBLE)"
            tests["DOUBLE"] += f" AND count(DISTINCT {value}) = count(DISTINCT {as_number})"
        cases = " ".join(f"WHEN {test} THEN '{kind}'" for kind, test in tests.items())
        findings.append(f"CASE {cases} ELSE 'VARCHAR' END AS k{n}")
    kinds = list(engine.fetch(f"SELECT {', '.join(findings)} {rows}")[0].values())
    for n, name in enumerate(names):
        if kinds[n] == "VARCHAR" and name.casefold() in numbers:
            _refuse_text(engine, rows, f"c{n}", name)
            kinds[n] = "DOUBLE"
    return kinds


def _refuse_text(engine: DuckDB, rows: str, column: str, name: str) -> None:
    query = (
        f"FROM (SELECT row_number() OVER () AS row, {column} AS value {rows})"
        f" WHERE NOT regexp_full_match({_present('value')}, '{_ANY_NUMBER}') ORDER BY row LIMIT 1"
    )
    for found in engine.fetch(query):
        raise RunError(
            f"the column '{name}' must hold numbers, but row {found['row']} has "
            f"{found['value']!r}. Write numbers like 1234.5, and leave a missing one empty. "
            "A column of labels belongs under 'categorical'."
        )


def _present(column: str) -> str:
    return f"CASE WHEN upper(trim({column})) NOT IN {_MISSING} THEN trim({column}) END"


def convert(column: str, kind: str) -> str:
    return column if kind == "VARCHAR" else f"CAST({_present(column)} AS {kind})"
