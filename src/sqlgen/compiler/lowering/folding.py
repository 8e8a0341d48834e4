"""Fewer statements: a work table that one later query reads once becomes part of that query."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from sqlglot import exp

from sqlgen.compiler.lowering.reads import (
    read_counts,
    read_depths,
    tables_behind,
    tables_behind_views,
)
from sqlgen.compiler.program import (
    Fill,
    Loop,
    Program,
    Recurrence,
    Step,
    View,
    queries_of,
    walk,
    written,
)

Views = dict[str, set[str]]


def fold_single_uses(program: Program, deepest: int) -> None:
    loops = [step for step in program.steps if isinstance(step, Loop)]
    blocks = [program.steps, *(block for loop in loops for block in (loop.body, loop.between))]
    views = tables_behind_views(program)
    numbers = count(1)
    for block in blocks:
        _join_appends(block, views, numbers)
    everything = list(walk(program.steps))
    # An output is always stored, also where only a self-test's comparison reads it.
    reads = Counter(output.work_table for output in program.outputs)
    for query in (query for step in everything for query in queries_of(step)):
        reads += read_counts(query)
    writes = Counter(written(program.steps))
    single = {name for name in reads if reads[name] == 1 and writes[name] <= 1}
    for block in blocks:
        _fold(block, single, views, deepest)


def _join_appends(steps: list[Step], views: Views, numbers: Iterator[int]) -> None:
    """Rows that are added to a table before anything reads it are stored with its first ones."""
    unread: dict[str, Fill] = {}
    for step in list(steps):
        for query in (query for inner in walk([step]) for query in queries_of(inner)):
            unread = {n: s for n, s in unread.items() if n not in tables_behind(query, views)}
        if not isinstance(step, Fill):
            unread = {n: s for n, s in unread.items() if n not in written([step])}
        elif step.append and (first := unread.get(step.name)):
            name, place = step.name, next(n for n, other in enumerate(steps) if other is step)
            first.name, step.name = (f"{name}_part_{next(numbers)}" for _ in range(2))
            parts = (exp.select("*").from_(part.name) for part in (first, step))
            unread[name] = Fill(name, "", exp.union(*parts, distinct=False), first.append)
            first.append = step.append = False
            steps.insert(place + 1, unread[name])
        else:
            unread[step.name] = step


def _fold(steps: list[Step], single: set[str], views: Views, deepest: int) -> None:
    """Within one block, so that a table and its reader run equally often."""
    # Backwards, so that each step's reader already has the place where it runs, and its depth.
    readers: dict[str, tuple[int, int]] = {}
    for position, step in reversed(list(enumerate(steps))):
        if not isinstance(step, Fill | View | Recurrence):
            continue
        # Of a recurrence, only the seed runs once.
        depths = read_depths(queries_of(step)[0])
        reader = readers.get(step.name) if step.name in single else None
        if isinstance(step, View) and step.copy == "never":
            place = reader
        elif (
            isinstance(step, Fill)
            and reader
            and reader[1] + max(depths.values(), default=0) <= deepest
            and _stands_still(steps[position : reader[0]], views)
        ):
            steps[position], place = View(step.name, step.comment, step.query), reader
        else:
            place = position, 0
        if place:
            readers |= {name: (place[0], place[1] + depth) for name, depth in depths.items()}


def _stands_still(steps: list[Step], views: Views) -> bool:
    """Whether the first would yield the same rows after the others."""
    first, *others = steps
    assert isinstance(first, Fill)
    if first.append or first.recalls:
        return False
    return tables_behind(first.query, views).isdisjoint(written(others))
