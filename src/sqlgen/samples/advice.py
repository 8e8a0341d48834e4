"""What to do about text in a column that the spec takes for numbers.

Yes and no are not read as 1 and 0. Unlike true and false, they are text in the table too, where
the script would then fail though the sample had passed.
"""

import json
import re

from sqlglot import exp
from sqlglot.dialects.duckdb import DuckDB

from sqlgen.compiler.filters import literal
from sqlgen.samples.cells import Column, matches

YES = "(?i:1|t|true|y|yes|on|x|j|ja|oui|s[ií]|sim)"
_NO = "(?i:0|f|false|n|no|off|nein|nee|nej|non|não)"
_TAKE_EXPR = {"features", "drivers", "target"}


def advice_on_text(column: Column) -> str:
    keys = {key for name, key in column.sample.keys if name == column.name.casefold()}
    if flag := _as_flag(column):
        start = "A table would hold such text too, so convert it"
        if fitting := keys & _TAKE_EXPR:
            name, expr = (json.dumps(text, ensure_ascii=False) for text in (column.name, flag))
            return f"{start} under '{min(fitting)}': {{name: {name}, expr: {expr}}}"
        return f"{start} in a view or in the source's 'query': {flag}"
    labels = " A column of labels belongs under 'categorical'." if "features" in keys else ""
    return f"Correct it, or list such text under the source's 'missing'.{labels}"


def in_snippet(name: str) -> str:
    """A column's name for an `expr`, in quotes only where it may need them."""
    is_plain = re.fullmatch("[a-z_][a-z0-9_]*", name)
    is_keyword = name.upper() in DuckDB.Tokenizer.KEYWORDS
    return exp.to_identifier(name, quoted=is_keyword or not is_plain).sql("duckdb")


def _as_flag(column: Column) -> str | None:
    """SQL that gives 1 and 0, if the column holds only words for yes and no."""
    is_flag, yes, no = column.summarise(
        f"bool_and({matches(f'{YES}|{_NO}')})",
        *(f"list(v ORDER BY v) FILTER ({matches(words)})" for words in (YES, _NO)),
    )
    if not (is_flag and yes):
        return None
    name = in_snippet(column.name)
    ones, zeros = (f"WHEN {name} IN ({', '.join(map(literal, v or ()))})" for v in (yes, no))
    # Where only yes is ever written, a blank is no.
    return f"CASE {ones} THEN 1 {f'{zeros} THEN' if no else 'ELSE'} 0 END"
