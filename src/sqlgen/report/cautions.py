"""What the reader of a run's outputs should be warned of: its notes and statuses, in brief."""

from collections.abc import Iterator
from itertools import groupby

from sqlgen.compiler.script import Published
from sqlgen.report.cells import cell_text
from sqlgen.running import Results
from sqlgen.spec import Spec
from sqlgen.spec.base import NOTES
from sqlgen.spec.demand import DemandSpec

_STATUS_HOLDERS = {"summary": "model(s)", "policy": "item(s)"}
_MAX_SUBJECTS = 8
_MAX_NAMES = 5
# The output that has each series' kept columns, and its size there.
_SIZES = {"forecast": "SUM(ABS(forecast))", "policy": "SUM(lead_time_demand)"}


def cautions(spec: Spec, results: Results) -> Iterator[str]:
    for output in results.outputs:
        if output.name in NOTES and isinstance(spec, DemandSpec) and spec.group_keys:
            yield from _named_notes(spec, output, results)
        elif output.name in NOTES:
            yield from _notes(output, results)
        if output.name in _STATUS_HOLDERS and "status" in output.columns:
            query = (
                f"SELECT status, COUNT(*) AS n FROM {output.table} GROUP BY status ORDER BY status"
            )
            for row in results.engine.fetch(query):
                if row["status"] != "ok":
                    holders = _STATUS_HOLDERS[output.name]
                    yield f"{row['n']:,} {holders} with status {row['status']}."


def _notes(output: Published, results: Results) -> Iterator[str]:
    """One line for each code and message, however many groups and subjects have it."""
    kind = "PARTITION BY code, message"
    rows = results.engine.fetch(
        f"SELECT * FROM (SELECT code, message, subject, SUM(n) AS n, COUNT(*) AS n_keys,"
        f" ROW_NUMBER() OVER ({kind} ORDER BY SUM(n) DESC, subject) AS place,"
        f" COUNT(*) OVER ({kind}) AS n_subjects"
        f" FROM {output.table} GROUP BY code, message, subject) AS totals"
        f" WHERE place <= {_MAX_SUBJECTS} ORDER BY code, message, place"
    )
    for (code, message), same in groupby(rows, lambda row: (row["code"], row["message"])):
        subjects = []
        for row in same:
            spread = f" in {row['n_keys']:,} groups" if row["n_keys"] > 1 else ""
            subjects.append(f"{row['subject']} ({int(row['n']):,}{spread})")
        more = f" and {rest:,} more" if (rest := row["n_subjects"] - len(subjects)) else ""
        stage = " in scoring" if output.name == "score_notes" else ""
        yield cell_text(f"{code}{stage}: {', '.join(subjects)}{more}. {message}")


def _named_notes(spec: DemandSpec, output: Published, results: Results) -> Iterator[str]:
    """Each code and message, and under it a line for each of the largest series that have it."""
    n_keys = len(spec.group_keys)
    labels = [f"label{n}" for n in range(n_keys + len(spec.kept))]
    kind, sized = "PARTITION BY code, message", _sized(spec, output, results, labels)
    order = ", ".join(["COALESCE(volume, 0) DESC", *labels[:n_keys], "subject DESC"])
    rows = results.engine.fetch(
        f"SELECT * FROM (SELECT sized.*, ROW_NUMBER() OVER ({kind} ORDER BY {order}) AS place,"
        f" COUNT(*) OVER ({kind}) AS n_lines FROM ({sized}) AS sized"
        f" WHERE code IS NOT NULL AND (turn = 1 OR label0 IS NULL)) AS ranked"
        f" WHERE place <= {_MAX_NAMES} ORDER BY code, message, place"
    )
    for (code, message), same in groupby(rows, lambda row: (row["code"], row["message"])):
        lines = [f"{code}: {message}"]
        for row in same:
            name = ", ".join(cell_text(row[label]) for label in labels if row[label] is not None)
            line = f"{name}: " * bool(name) + f"{row['subject']} ({int(row['n']):,})"
            n_others = row["n_own"] - 1 if row["label0"] is not None else 0
            lines.append(line + f" and {n_others:,} other(s)" * bool(n_others))
        lines += [f"and {rest:,} more"] if (rest := row["n_lines"] - len(lines) + 1) else []
        yield "\n  ".join(map(cell_text, lines))


def _sized(spec: DemandSpec, notes: Published, results: Results, labels: list[str]) -> str:
    """The notes with their series' names and sizes. A union matches NULL keys, and is quick."""
    quote, n_keys = results.engine.quote, len(spec.group_keys)
    sizes = next(output for output in results.outputs if output.name in _SIZES)
    names = list(map(quote, (*spec.group_keys, *spec.kept)))
    named = ", ".join(f"{name} AS {label}" for name, label in zip(names, labels, strict=True))
    noted = ", ".join([*map(quote, spec.note_keys), *["NULL"] * len(spec.kept)])
    keys = ", ".join(labels[:n_keys])
    own = f"OVER (PARTITION BY {keys} ORDER BY is_note)"
    copied = ", ".join(f"FIRST_VALUE({c}) {own} AS {c}" for c in (*labels[n_keys:], "volume"))
    kind = f"PARTITION BY {keys}, code, message"
    return (
        f"SELECT {keys}, {copied}, code, subject, n, message, COUNT(*) OVER ({kind}) AS n_own,"
        f" ROW_NUMBER() OVER ({kind} ORDER BY subject DESC) AS turn"
        f" FROM (SELECT {named}, {_SIZES[sizes.name]} AS volume, 0 AS is_note, NULL AS code,"
        f" NULL AS subject, NULL AS n, NULL AS message FROM {sizes.table}"
        f" GROUP BY {', '.join(names)}"
        f" UNION ALL SELECT {noted}, NULL, 1, code, subject, n, message FROM {notes.table}"
        ") AS joined"
    )
