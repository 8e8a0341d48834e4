"""Fewer statements: many generations of a recurrence run in one, as a chain of CTEs."""

from collections import Counter

from sqlglot import exp

from sqlgen.compiler.lowering.queries import with_rows
from sqlgen.compiler.lowering.reads import read_counts, read_depths
from sqlgen.compiler.program import Fill, Loop, Program, Recurrence, Repeat, Step, View, written

# The most generations between two tests, where their number is not known.
BATCH = 8
# In syntax nodes. Repeating a longer step would add more text than its statements are worth.
LONGEST_STEP = 250


def chain_recurrences(program: Program, deepest: int) -> None:
    writes = Counter(written(program.steps))
    refilled = {name for name in writes if writes[name] > 1}
    program.steps = _with_chains(program.steps, refilled, deepest)


def _with_chains(steps: list[Step], refilled: set[str], deepest: int) -> list[Step]:
    chained: list[Step] = []
    for step in steps:
        if isinstance(step, Loop):
            step.body = _with_chains(step.body, refilled, deepest)
            step.between = _with_chains(step.between, refilled, deepest)
        size = _chain_size(step, deepest) if isinstance(step, Recurrence) else 1
        # One with a `length` keeps only its last generation, even where no two share a statement.
        if isinstance(step, Recurrence) and (size > 1 or (step.length and step.unfinished)):
            chained += _chained(step, size, step.name in refilled)
        else:
            chained.append(step)
    return chained


def _chain_size(step: Recurrence, deepest: int) -> int:
    # An optimiser expands each use of a CTE, so two would double the plan at every link.
    if not step.unfinished or read_counts(step.step)["previous"] != 1:
        return 1
    if sum(1 for _ in step.step.walk()) > LONGEST_STEP:
        return 1
    room = deepest - max(read_depths(step.seed).values(), default=0)
    most = room // read_depths(step.step)["previous"]
    if not step.length:
        return min(most, BATCH)
    return max((n for n in range(1, most + 1) if step.length % n == 0), default=1)


def _chained(step: Recurrence, size: int, is_refilled: bool) -> list[Step]:
    chain = f"{size} generations follow, which differ only in their number."
    if size == step.length:
        whole = _links(step.seed, step.step, size).where(step.keep, copy=False)
        return [Fill(step.name, f"{step.comment} {chain}", whole)]
    state = f"{step.name}_state"
    rows = exp.select("*").from_(state)
    more = Fill(state, "", _links(rows.copy(), step.step, size))
    result = (Fill if is_refilled else View)(step.name, "The finished rows.", rows.where(step.keep))
    if step.length:
        return [
            Fill(state, step.comment, step.seed),
            Repeat(chain, more, step.length // size),
            result,
        ]
    # The first chain is usually enough, so it shares the seed's statement.
    return [
        Fill(state, f"{step.comment} {chain}", _links(step.seed, step.step, size)),
        Repeat("The same again, while any row is unfinished.", more, rows.where(step.unfinished)),
        result,
    ]


def _links(first: exp.Expr, step: exp.Expr, count: int) -> exp.Select:
    """Selects the generation `count` after `first`."""
    chain = exp.select("*").from_(f"generation_{count}").with_("generation_0", first, copy=False)
    for number in range(count):
        link = with_rows(step.copy(), f"generation_{number}")
        chain = chain.with_(f"generation_{number + 1}", link, copy=False)
    return chain
