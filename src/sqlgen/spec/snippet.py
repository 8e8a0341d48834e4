"""SQL that users write inside a spec: `where`, `query` and `expr`."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError

from sqlgen.spec.document import KeyPath

SnippetKind = Literal["number", "value", "condition", "query"]

_WRITES = (exp.DML, exp.DDL, exp.Drop, exp.Alter, exp.Command, exp.Into, exp.Lock, exp.NextValueFor)
_MAY_VARY = (exp.Rand, exp.Uuid, exp.TableSample, exp.Limit, exp.Fetch, exp.Anonymous)


@dataclass(frozen=True)
class Snippet:
    path: KeyPath
    text: str
    kind: SnippetKind
    dialect: str

    @cached_property
    def tree(self) -> exp.Expr:
        """The parsed snippet; callers copy it before a change. Raises ValueError if it is bad."""
        statements = self._parse()
        if len(statements) != 1:
            raise ValueError(f"expected one SQL {self._noun}, found {len(statements)} statements.")
        tree = statements[0]
        if tree.find(*_WRITES):
            raise ValueError(f"expected a SQL {self._noun} that only reads.")
        if any(not select.expressions for select in tree.find_all(exp.Select)):
            raise ValueError("a SELECT here has no columns.")
        if tree.find(exp.Placeholder, exp.Parameter):
            raise ValueError("a script takes no parameters. Write the value itself.")
        if self.kind == "query":
            if not isinstance(tree, exp.Query):
                raise ValueError("expected a SELECT. To name a table, use 'table'.")
            return tree.unnest()
        if isinstance(tree, exp.Alias):
            raise ValueError(
                f"unexpected '{tree.alias}' after the {self._noun}. "
                "Put double quotes around a column name that holds a space."
            )
        if not isinstance(tree, exp.Condition | exp.Subquery):
            raise ValueError(f"expected a SQL {self._noun}, such as price > 0 or ln(lot).")
        for node in tree.find_all(exp.AggFunc):
            if not node.find_ancestor(exp.Select, exp.Window):
                raise ValueError("an aggregate needs a SELECT of its own. Move it into 'query'.")
        return tree

    @property
    def columns(self) -> list[str]:
        """The columns of the source that an expression reads."""
        if self.kind == "query":
            return []
        found = self.tree.find_all(exp.Column)
        return [
            c.name for c in found if not c.table and not c.find_ancestor(exp.Select, exp.Lambda)
        ]

    @property
    def tables(self) -> list[tuple[str, ...]]:
        own = {cte.alias.casefold() for cte in self.tree.find_all(exp.CTE)}
        named = (t for t in self.tree.find_all(exp.Table) if isinstance(t.this, exp.Identifier))
        found = (t for t in named if t.db or t.name.casefold() not in own)
        return list(dict.fromkeys(tuple(part.name for part in table.parts) for table in found))

    @property
    def windows(self) -> list[exp.Window]:
        """Those over the source's own rows. SQL that does not parse is reported elsewhere."""
        try:
            return [w for w in self.tree.find_all(exp.Window) if not w.find_ancestor(exp.Select)]
        except ValueError:
            return []

    @property
    def may_vary(self) -> bool:
        """Whether two scans of the same data could see different rows or values."""
        return self.tree.find(*_MAY_VARY, exp.Window) is not None

    @property
    def _noun(self) -> str:
        return self.kind if self.kind in ("condition", "query") else "expression"

    def _parse(self) -> list[exp.Expr]:
        try:
            parsed = sqlglot.parse(self.text, read=self.dialect)
        except ParseError as error:
            detail = error.errors[0] if error.errors else {}
            reason = re.sub(r" (for|but got) <.*", "", str(detail.get("description", error)))
            reason = "something is missing" if reason.startswith("Required keyword") else reason
            near = f" near '{detail['highlight']}'" if detail.get("highlight") else ""
            raise ValueError(f"invalid {self.dialect} SQL{near}: {reason}.") from None
        except SqlglotError:
            raise ValueError(f"invalid {self.dialect} SQL: a quote is not closed.") from None
        except RecursionError:
            raise ValueError("this SQL nests too deeply. Move it into a view.") from None
        return [s for s in parsed if s is not None and not isinstance(s, exp.Semicolon)]
