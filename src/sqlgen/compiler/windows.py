"""Sliding windows that hold more rows than the engine allows."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.program import Program, queries_of, walk
from sqlgen.errors import Problem
from sqlgen.spec import Spec

Render = Callable[[Spec], Program]


def window_problems(
    program: Program, spec: Spec, dialect: Dialect, render: Render
) -> Iterator[Problem]:
    """`render` makes the Program of a changed spec, to find the key that widens a window."""
    limit = dialect.limits.window_rows
    if limit is None:
        return
    fault = f"a sliding window of {{:,}} rows, and {dialect.name} takes at most {limit:,}."
    for snippet in program.snippets:
        if (rows := _widest([snippet.tree])) > limit:
            message = f"this SQL has {fault.format(rows)} Narrow its frame."
            yield spec.origin.problem(snippet.path, message)
    if (rows := _widest_step(program)) <= limit:
        return

    def is_too_wide(key: str, value: int) -> bool:
        return _widest_step(render(spec.model_copy(update={key: value}))) > limit

    for key, values in _raised_numbers(spec):
        if not is_too_wide(key, values[0]):
            most = values[bisect_left(values, True, key=partial(is_too_wide, key)) - 1]
            remedy = f"Lower it to {most:,}, or use another dialect."
            yield spec.origin.problem((key,), f"this needs {fault.format(rows)} {remedy}")
            return
    yield spec.origin.problem((), f"the model needs {fault.format(rows)} Use another dialect.")


def _raised_numbers(spec: Spec) -> Iterator[tuple[str, range]]:
    """Each whole number that is above its default, with the values from there up to it."""
    for key, field in type(spec).model_fields.items():
        value = getattr(spec, key)
        if type(value) is type(field.default) is int and value > field.default:
            yield key, range(field.default, value)


def _widest_step(program: Program) -> int:
    return _widest(query for step in walk(program.steps) for query in queries_of(step))


def _widest(queries: Iterable[exp.Expr]) -> int:
    frames = (frame for query in queries for frame in query.find_all(exp.WindowSpec))
    return max(map(_rows, frames), default=0)


def _rows(frame: exp.WindowSpec) -> int:
    """0 unless it slides over a fixed number of rows."""
    start, end = _offset(frame, "start"), _offset(frame, "end")
    if frame.text("kind").upper() != "ROWS" or start is None or end is None:
        return 0
    return end - start + 1


def _offset(frame: exp.WindowSpec, edge: str) -> int | None:
    side, distance = frame.text(f"{edge}_side").upper(), frame.text(edge)
    if not side:
        return 0
    if not distance.isdigit():
        return None
    return -int(distance) if side == "PRECEDING" else int(distance)
