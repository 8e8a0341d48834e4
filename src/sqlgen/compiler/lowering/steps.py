"""The second pass over a Program: choose the statements that carry out each step."""

from collections.abc import Iterable, Iterator
from typing import Literal

from sqlglot import exp

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.lowering.catalog import Catalog, outside_subset
from sqlgen.compiler.lowering.literals import column_definitions, column_names, values_lists
from sqlgen.compiler.lowering.nodes import Type, UnsupportedError, Verbatim
from sqlgen.compiler.lowering.packing import OUTPUT_COLUMN, UNPACKED, packing_query
from sqlgen.compiler.lowering.queries import (
    QueryLowerer,
    fix_output_types,
    recursive_cte,
    with_rows,
    with_wide_types,
)
from sqlgen.compiler.lowering.reads import SOURCE, refilled_from_themselves, work_tables_in
from sqlgen.compiler.lowering.staging import stage_for
from sqlgen.compiler.printer import Printer
from sqlgen.compiler.program import (
    Check,
    Fill,
    Given,
    Loop,
    Output,
    Part,
    Program,
    Publish,
    Recurrence,
    Repeat,
    Step,
    Verdict,
    View,
)
from sqlgen.compiler.script import (
    Broadcast,
    Complain,
    Conclude,
    Declare,
    DefineView,
    Generations,
    Guard,
    Heading,
    Lineage,
    Pack,
    Protect,
    Published,
    Query,
    Recall,
    Refresh,
    RequireSchema,
    Rounds,
    Script,
    Statement,
    Store,
    While,
)

SPARE = "_sqlgen_spare"


class StepLowerer:
    def __init__(self, program: Program, catalog: Catalog, dialect: Dialect, unroll: bool) -> None:
        self.program = program
        self.catalog = catalog
        self.dialect = dialect
        self.unroll = unroll
        self.queries = QueryLowerer(dialect, program.users_names)
        self.printer = Printer(dialect)
        procedure = ".".join(map(self.printer.name, program.procedure))
        self.script = Script(program.name, program.schema, procedure)
        if "swapped_table" in dialect.syntax:
            names = refilled_from_themselves(program)
            self.script.swapped = self.queries.swapped = [
                twin for name in names for twin in (name, f"{name}_next")
            ]
        self.loop: Loop | None = None
        self.broadcasts: dict[str, str] = {}
        self.sought: set[str] = set()
        # The query behind each stage, and the tables it read, for as long as those stand still.
        self.stages: dict[str, tuple[exp.Expr, set[str]]] = {}
        # What must exist before the top-level step in hand: it may not be created in a loop.
        self.declarations: list[Declare] = []
        self.views: list[DefineView] = []

    def lower(self) -> Script:
        for step in self.program.steps:
            statements = self._lower_steps([step])
            preamble: list[Statement] = [*self.declarations, *self.views]
            if self.declarations and statements and isinstance(step, Loop):
                self.declarations[0].comment = "Work tables for the loop below."
            elif self.declarations and statements:
                assert not isinstance(statements[0], Refresh | Pack | Heading | Recall)
                self.declarations[0].comment, statements[0].comment = statements[0].comment, ""
            self.script.statements += [*preamble, *statements]
            self.declarations, self.views = [], []
        if (schema := self.program.schema) and isinstance(self.script.statements[-1], Refresh):
            self.script.statements.insert(0, RequireSchema(schema, self._output_name(schema)))
        for name, columns in self.catalog.columns.items():
            if self.queries.work_table(name) in self.script.tables:
                self.script.columns += columns
        return self.script

    def _lower_steps(self, steps: Iterable[Step]) -> list[Statement]:
        statements: list[Statement] = []
        for step in steps:
            try:
                statements += getattr(self, f"_lower_{step.kind}")(step)
            except UnsupportedError as error:
                raise outside_subset(step, error) from None
        return statements

    def _lower_part(self, step: Part) -> Iterator[Statement]:
        # Lowering may have moved all the steps of a part into later ones.
        if self.script.statements and isinstance(self.script.statements[-1], Heading):
            self.script.statements.pop()
        yield Heading(len(self.script.headings) + 1, step.title)

    def _lower_fill(self, step: Fill) -> Iterator[Statement]:
        if step.recalls or any(output.work_table == step.name for output in self.program.outputs):
            fix_output_types(step.query, self.dialect)
        features = self.dialect.features
        if features.unordered_tables or (step.index and features.clustered_indexes):
            step.query.set("order", None)
        read = self.queries.reads(step.query)
        query = self.queries.lower(step.query)
        yield from self._stages(query)
        store = self._store(step.name, step.comment, query, step.append, step.name in read)
        store.reads_source = SOURCE in read
        store.is_parallel = read - {*self.queries.view_reads, *self.broadcasts} == {SOURCE}
        yield self._with_hints(store, step, read)
        if step.name in self.broadcasts or (step.broadcast and self._can_broadcast(step.name)):
            yield self._broadcast(step.name, store.table)
        if step.recalls and not self.program.is_self_test:
            output = next(o for o in self.program.outputs if o.table == step.recalls)
            columns = list(self.catalog.columns[step.name])
            yield Recall(self._output_table(output), store.table, columns, self._spare(output))

    def _stages(self, query: exp.Expr, repeats: bool = False) -> Iterator[Store]:
        """Store CTEs of a lowered query, and read them back, until it is within the limits."""
        repeats = repeats or self.loop is not None
        while stage := stage_for(query, self.dialect.limits, repeats):
            name = next((n for n, (rows, _) in self.stages.items() if rows == stage.query), "")
            if not name:
                name, whole = f"staged_{stage.cte.alias}", stage.query.copy()
                while name in self.catalog.columns:
                    name += "_"
                self.catalog.columns[name] = stage.columns
                yield from self._stages(stage.query, repeats)
                if repeats:
                    self._declare(name)
                comment = f"Store {stage.cte.alias}, or the next step is too large to plan."
                yield self._store(name, comment, stage.query)
                self.stages[name] = whole, {table.name for table in whole.find_all(exp.Table)}
            stage.read_from(self.queries.work_table(name), self.dialect)

    def _can_broadcast(self, name: str) -> bool:
        """A copy of the source is a work table too, and an unrolled round is never parallel."""
        is_in_place = any(SOURCE in read for read in self.queries.view_reads.values())
        is_unrolled = self.unroll and name in self.catalog.filled_in_loop
        return self.dialect.features.serial_work_tables and is_in_place and not is_unrolled

    def _broadcast(self, name: str, table: str) -> Broadcast:
        if name not in self.broadcasts:
            view = self.broadcasts[name] = self._new_view(f"shared_{name}")
            if self.loop:
                self.views.append(DefineView(view, "", self._query(exp.select("*").from_(table))))
        return Broadcast(name, table, self.broadcasts[name], is_in_loop=bool(self.loop))

    def _lower_view(self, step: View) -> Iterator[Statement]:
        features = self.dialect.features
        if step.copy == "always" or (step.copy != "never" and not features.snapshot_reads):
            yield from self._lower_fill(Fill(step.name, step.comment, step.query))
            return
        read = self.queries.view_reads[step.name] = self.queries.reads(step.query)
        for table in list(work_tables_in(step.query)):
            if SOURCE in read and table.name in self.broadcasts:
                table.set("this", exp.to_identifier(f"shared_{table.name}"))
        if not features.temp_views:
            step.query.meta.update(comment=step.comment, columns=self.catalog.columns[step.name])
            self.queries.inline_views[step.name] = step.query
            return
        query = self.queries.lower(step.query)
        computes = not all(isinstance(item, exp.Column | exp.Star) for item in query.expressions)
        if computes and (fence := self.dialect.syntax.get("view_fence")):
            query.meta["fence"] = fence
        self.views.append(DefineView(self._new_view(step.name), step.comment, self._query(query)))

    def _lower_check(self, step: Check) -> Iterator[Statement]:
        if self.loop:
            raise UnsupportedError("a check inside a loop")
        if step.message is not None:
            yield Guard(step.comment, step.message, self._test(step.query))
        elif not step.protects:
            yield Complain(step.comment, self._test(step.query))
        elif isinstance(publish := self.program.steps[-1], Publish):
            self.script.protections.append(self._protect(step, step.protects, publish.pack))

    def _protect(self, step: Check, output: Output, pack: str | None) -> Protect:
        table = rows = self._output_table(output)
        like = self.queries.work_table(output.work_table)
        if pack:
            table, like = pack, f"(SELECT '' AS {OUTPUT_COLUMN})"
            rows = f"{pack} WHERE {OUTPUT_COLUMN} = '{output.name}'"
        query = self._test(step.query)
        has_rows = Verbatim(this=f"EXISTS (SELECT 1 FROM {rows})", is_predicate=True)
        where = query.tree.args["where"]
        where.set("this", exp.And(this=where.this, expression=has_rows))
        return Protect(step.comment, query, table, like)

    def _lower_given(self, step: Given) -> Iterator[Statement]:
        table = self.queries.work_table(step.name)
        self.script.tables.append(table)
        exact = self.program.exact_names.columns if step.name.startswith("sample_") else ()
        columns = column_names(step.literals, self.printer, exact)
        definitions = column_definitions(step.literals, columns, self.dialect)
        yield Declare(table, definitions, comment=step.comment)
        for values in values_lists(step.literals, self.printer):
            yield Store(table, "", self._query(values), columns, "insert")

    def _lower_verdict(self, step: Verdict) -> Iterator[Statement]:
        yield Conclude(step.comment, self._test(step.query))

    def _lower_loop(self, step: Loop) -> Iterator[Statement]:
        self.loop, self.stages = step, {}
        body = self._lower_steps(step.body)
        test = self._test(step.test)
        between = self._lower_steps(step.between)
        test_view = self._round_view(f"{step.name}_unfinished")
        self.loop, self.stages = None, {}
        kind = self.script.loops = "unrolled_loop" if self.unroll else "loop"
        yield Rounds(kind, step.comment, step.rounds, body, test, between, test_view)

    def _lower_repeat(self, step: Repeat) -> Iterator[Statement]:
        query = self.queries.lower(step.fill.query)
        store = self._store(step.fill.name, step.fill.comment, query, reads_itself=True)
        limit = step.limit if isinstance(step.limit, int) else self._test(step.limit)
        yield While(step.comment, store, limit)

    def _lower_recurrence(self, step: Recurrence) -> Iterator[Statement]:
        if self.dialect.features.recursive_ctes:
            yield self._as_recursive_cte(step)
        elif self.dialect.features.costly_statements:
            yield self._as_lineage(step)
        else:
            yield from self._as_generations(step)

    def _as_recursive_cte(self, step: Recurrence) -> Store:
        read = self.queries.reads(step.seed) | self.queries.reads(step.step)
        query = self.queries.lower(recursive_cte(step.seed, step.step, step.keep))
        store = self._store(step.name, step.comment, query, reads_itself=step.name in read)
        return self._with_hints(store, step, read)

    def _with_hints(self, store: Store, step: Fill | Recurrence, read: set[str]) -> Store:
        store.key, store.is_sought, store.seeks = step.key, step.seek, bool(read & self.sought)
        if step.seek:
            self.sought.add(step.name)
        return store

    def _as_lineage(self, step: Recurrence) -> Lineage:
        state = self.queries.work_table(f"{step.name}_state")
        columns = self._column_definitions(step.name)
        if state not in self.script.tables:
            self.script.tables.append(state)
            if self.dialect.features.refills_in_place:
                generation = f"generation {self.dialect.types['integer']}"
                self.declarations.append(Declare(state, [*columns, generation]))

        def reading(query: exp.Expr, name: str) -> exp.Expr:
            rows = Verbatim(this=self.dialect.syntax[name].format(state))
            return self.queries.lower(with_rows(query, name, rows))

        return Lineage(
            step.comment,
            state,
            columns,
            seed=self._query(self.queries.lower(step.seed)),
            step=self._query(reading(step.step, "previous")),
            result=self._store(step.name, "", reading(step.keep, "generations")),
        )

    def _as_generations(self, step: Recurrence) -> Iterator[Statement]:
        state = f"{step.name}_state"
        self.catalog.columns[state] = self.catalog.columns[step.name]
        is_refilled = self.catalog.is_refilled(step.name)
        # Rows arrive against the order of the index, so it is built afterwards where it can be.
        late_index = None if is_refilled else self.catalog.indexes.pop(step.name, None)
        table = self._declare(step.name)
        self._declare(state)
        first, following = self.queries.lower(step.seed), self.queries.lower(step.step, state)
        yield from self._stages(first)
        seed = self._store(state, "", first)
        seed.mode = "refill" if is_refilled else "insert"
        self.stages = {}
        body = [
            self._store(step.name, "", self.queries.lower(step.keep, state), append=True),
            *self._stages(following, repeats=True),
            self._store(state, "", following, reads_itself=True),
        ]
        self.stages = {}
        for store in body:
            store.repeats = True
        yield Generations(step.comment, table, seed.table, seed, body, late_index)

    def _lower_publish(self, step: Publish) -> Iterator[Statement]:
        for output in step.outputs:
            table = self._output_table(output)
            for key in output.listing.find_all(exp.Ordered):
                key.meta["place_nulls"] = True
            listing = self.queries.lower(output.listing)
            listing.args["from_"].set("this", exp.var(table))
            published = Published(
                name=output.name,
                table=table,
                work_table=self.queries.work_table(output.work_table),
                columns=list(self.catalog.columns[output.work_table]),
                listing=self.printer.text(listing),
                internal=output.internal,
                comment=output.comment,
                may_be_rebuilt=step.replace and not output.superseded,
                is_recalled=output.table in self.program.recalled,
                superseded=self._where_clause(output.superseded) if output.superseded else None,
                spare=self._spare(output),
            )
            self.script.outputs.append(published)
        script = self.script
        packed = [output for output in script.outputs if step.pack and not output.is_recalled]
        own = sorted((o for o in script.outputs if o not in packed), key=lambda o: not o.superseded)
        if own:
            yield Refresh(
                script.name, script.schema, own, bool(script.procedure), script.protections
            )
        if step.pack:
            protections = [] if own else script.protections
            yield Pack(step.pack, self._query(packing_query(packed)), protections)

    def _where_clause(self, query: exp.Expr) -> str:
        text = self._test(query).sql()
        return text[text.index("WHERE") :]

    def _output_table(self, output: Output, suffix: str = "") -> str:
        last = self.program.steps[-1]
        if isinstance(last, Publish) and last.pack and output.table in self.program.recalled:
            return UNPACKED + output.name + suffix
        return ".".join(map(self._output_name, (*output.table[:-1], output.table[-1] + suffix)))

    def _spare(self, output: Output) -> str | None:
        return self._output_table(output, SPARE) if output.superseded else None

    def _output_name(self, part: str) -> str:
        return self.printer.name(part, part in self.program.exact_names.tables)

    def _store(
        self,
        name: str,
        comment: str,
        query: exp.Expr,
        append: bool = False,
        reads_itself: bool = False,
    ) -> Store:
        table = self.queries.work_table(name)
        self.stages = {key: stage for key, stage in self.stages.items() if table not in stage[1]}
        is_new = table not in self.script.tables
        replaceable = self.dialect.features.replaceable_tables
        mode: Literal["create", "insert", "refill"]
        if is_new and not self.loop and (replaceable or not self.catalog.is_refilled(name)):
            mode = "create"
            self.script.tables.append(table)
        elif is_new and not self.loop and self.dialect.features.costly_statements:
            mode, query = "create", with_wide_types(query, self.catalog.columns[name], self.dialect)
            self.script.tables.append(table)
        else:
            mode = "insert" if append or (is_new and not self.loop) else "refill"
            self._declare(name)
        store = Store(table, comment, self._query(query), list(self.catalog.columns[name]), mode)
        store.index = self.catalog.indexes.get(name)
        store.is_read = name in self.catalog.read
        store.rounds = self.loop.rounds if self.loop and not self.unroll else 0
        store.repeats = store.rounds > 0
        store.view = self._round_view(f"next_{name}")
        is_in_place = replaceable or store.view or self.dialect.features.refills_in_place
        if mode == "refill" and reads_itself and not is_in_place:
            store.buffer = self._declare(f"{name}_next", like=name)
            store.swaps = name if name in self.script.swapped else None
        return store

    def _declare(self, name: str, like: str | None = None) -> str:
        table = self.queries.work_table(name)
        if table not in self.script.tables:
            columns = self._column_definitions(like or name)
            self.declarations.append(Declare(table, columns, self.catalog.indexes.get(name)))
            self.script.tables.append(table)
        return table

    def _column_definitions(self, name: str) -> list[str]:
        columns, types = self.catalog.columns[name], self.dialect.types
        if Type.SOURCE in columns.values():
            raise UnsupportedError("refilling a table that holds a user's column")
        return [
            f"{self.printer.word(column)} {types.get(f'{type_.value}_column', types[type_.value])}"
            for column, type_ in columns.items()
        ]

    def _round_view(self, name: str) -> str | None:
        uses_views = self.loop is not None and self.unroll and self.dialect.features.temp_views
        return self._new_view(name) if uses_views else None

    def _new_view(self, name: str) -> str:
        view, copies = self.queries.work_table(name), 1
        while view in self.script.views:
            copies += 1
            view = self.queries.work_table(f"{name}_{copies}")
        self.script.views.append(view)
        return view

    def _test(self, query: exp.Expr) -> Query:
        lowered = self.queries.lower(query)
        if lowered.args.get("with_") and not self.dialect.features.nested_ctes:
            raise UnsupportedError("a CTE or a view in a query that EXISTS tests")
        return self._query(lowered)

    def _query(self, tree: exp.Expr) -> Query:
        return Query(tree, self.printer)
