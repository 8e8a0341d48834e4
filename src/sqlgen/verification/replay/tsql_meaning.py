"""What a T-SQL statement computes. Where SQL Server and Babelfish differ, the worse of the two."""

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import Type, build
from sqlgen.verification.replay.calls import call, is_source_column, table_oid, variable

_CATALOG = """
SELECT table_oid AS object_id, column_name AS name, column_index AS column_id,
  data_type AS system_type_id, 0 AS max_length, 0 AS scale
FROM duckdb_columns() WHERE starts_with(table_name, '#') = {is_tempdb}
"""
# Watching a sum triples its cost, and a longer select list only repeats one form for more terms.
_WATCHED_ITEMS = 100
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div)
_BLANKS = {exp.DType.DOUBLE: "0e0", exp.DType.DATE: "DATE '1900-01-01'"}
_TEXT_FUNCTIONS = (
    *(exp.DPipe, exp.Chr, exp.Concat, exp.Lower, exp.Upper, exp.Trim),
    *(exp.Left, exp.Right, exp.Substring, exp.Replace),
)


def reading_columns(node: exp.Expr) -> exp.Expr:
    """A user's column as a float or a date. Runs first, while literals are as they were written."""
    if isinstance(node, exp.Cast) and node.to.is_type("FLOAT") and isinstance(node.this, exp.Add):
        if node.this.expression.name == "0e0":
            return _number(node.this.this)
    elif isinstance(node, exp.NEQ) and node.expression.sql("tsql") == "CAST(0 AS FLOAT)":
        node.set("this", _number(node.this))
    elif isinstance(node, exp.Cast) and is_source_column(node.this):
        if node.to.is_type("FLOAT") and not node.to.expressions:
            return _number(call("not_boolean", node.this))
        if node.to.is_type("DATE"):
            return call("guessed_date", node.this)
    return node


def exponent_literals(node: exp.Expr) -> exp.Expr:
    """Babelfish takes 1e0 for a decimal, which becomes a float only beside one."""
    for side in ("this", "expression") if isinstance(node, _ARITHMETIC) else ():
        other = node.expression if side == "this" else node.this
        if is_exponent_literal(node.args[side]) and not any(map(_is_float, other.walk())):
            node.set(side, call("beside_float", node.args[side], other.copy()))
    return node


def tsql_meaning(node: exp.Expr) -> exp.Expr:
    if isinstance(node, exp.Parameter):
        return variable(node.name)
    if isinstance(node, exp.Identifier) and node.args.get("temporary"):
        return exp.to_identifier(f"#{node.name}", quoted=True)
    if isinstance(node, exp.National):
        return exp.Literal.string(node.name)
    if isinstance(node, exp.Convert) and node.text("style") == "121":
        return exp.cast(node.expression, "TEXT")
    if _is_users_column(node) and _is_added(node):
        return call("not_date", node)
    if isinstance(node, exp.Table) and (node.db, node.name) == ("sys", "columns"):
        rows = _CATALOG.format(is_tempdb=node.catalog == "tempdb")
        return exp.Subquery(this=exp.var(rows), alias=node.args.get("alias"))
    if isinstance(node, exp.Table):
        node.set("hints", None)
    elif isinstance(node, exp.Delete):
        node.set("tables", None)
    elif isinstance(node, exp.Query):
        node.set("options", None)
    elif isinstance(node, exp.Ln):
        node.set("this", call("fifteen_digits", node.this))
    elif isinstance(node, exp.Round):
        return call("cast_to_type", node.copy(), node.this)
    elif isinstance(node, exp.Join) and node.this.args.get("cross_apply"):
        node.this.set("cross_apply", None)
        node.set("kind", "CROSS")
    elif isinstance(node, exp.DataType) and node.is_type("FLOAT"):
        bits = int(node.expressions[0].name) if node.expressions else 53
        return exp.DataType.build("DOUBLE" if bits > 24 else "FLOAT")
    elif isinstance(node, exp.Cast) and node.to.is_type(*exp.DataType.INTEGER_TYPES):
        node.set("this", call("trunc_number", node.this))
    elif isinstance(node, exp.Cast) and node.to.this in _BLANKS and _is_users_column(node.this):
        return call("unless_blank", node.this, exp.var(_BLANKS[node.to.this]))
    elif isinstance(node, exp.Avg) and not isinstance(node.parent, exp.Window):
        return build("(SUM(:x) // COUNT(:x))", Type.SOURCE, x=node.this)
    elif isinstance(node, exp.Sum) and _is_watched(node):
        return build("int_sum(SUM(:x), MAX(:x))", Type.SOURCE, x=node.this)
    elif isinstance(node, exp.DateAdd) and not _is_text(node.this):
        return call("cast_to_type", node.copy(), node.this)
    elif isinstance(node, exp.Pow):
        return call("in_type_of", node.copy(), node.this)
    elif isinstance(node, exp.Add) and (_is_text(node.this) or _is_text(node.expression)):
        if not (node.this.is_number or node.expression.is_number):
            return exp.DPipe(this=node.this, expression=node.expression)
    elif isinstance(node, exp.NEQ) and _is_text_cast(node.this) and not _is_text(node.expression):
        # Text is converted to the type of the other side.
        node.set("this", call("cast_to_type", node.this, node.expression.copy()))
    elif isinstance(node, exp.Like) and node.expression.is_string:
        node.expression.set("this", node.expression.name.replace("[[]", "["))
    elif isinstance(node, exp.Length):
        node.set("this", call("rtrim", exp.cast(node.this, "TEXT")))
    elif isinstance(node, exp.Func):
        return _functions(node)
    return node


def _functions(node: exp.Func) -> exp.Expr:
    name = node.name.upper() if isinstance(node, exp.Anonymous) else node.sql_name()
    arguments = list(node.iter_expressions())
    if name == "OBJECT_ID":
        return table_oid(arguments[0].name, "tsql")
    if name == "COL_LENGTH":
        return call("col_type", table_oid(arguments[0].name, "tsql"), arguments[1])
    if name == "OBJECT_SCHEMA_NAME":
        query = "(SELECT schema_name FROM duckdb_tables() WHERE table_oid = :oid)"
        return build(query, Type.TEXT, oid=arguments[0])
    if name in ("SCHEMA_NAME", "CURRENT_SCHEMA"):
        return call("current_schema")
    if name == "NCHAR":
        return exp.Chr(expressions=arguments)
    return node


def _is_watched(total: exp.Sum) -> bool:
    """For the overflow of an INT."""
    item = total.find_ancestor(exp.Alias, exp.Select)
    if isinstance(item, exp.Alias) and (item.index or 0) >= _WATCHED_ITEMS:
        return False
    return not (isinstance(total.parent, exp.Window) or total.find(exp.Distinct))


def _is_users_column(node: exp.Expr) -> bool:
    return isinstance(node, exp.Column) and bool(node.this.args.get("quoted"))


def _is_added(node: exp.Expr) -> bool:
    return isinstance(node.parent, exp.Add | exp.Sub)


def _is_text(node: exp.Expr) -> bool:
    node = node.unnest()
    return node.is_string or isinstance(node, _TEXT_FUNCTIONS) or _is_text_cast(node)


def _is_text_cast(node: exp.Expr) -> bool:
    return isinstance(node, exp.Cast) and node.to.is_type(*exp.DataType.TEXT_TYPES)


def is_exponent_literal(node: exp.Expr) -> bool:
    return isinstance(node, exp.Literal) and node.is_number and "e" in node.name.lower()


def _is_float(node: exp.Expr) -> bool:
    is_cast = isinstance(node, exp.Cast) and node.to.is_type("FLOAT")
    return is_cast or is_exponent_literal(node)


def _number(value: exp.Expr) -> exp.Expr:
    return call("unless_blank", value, exp.var(_BLANKS[exp.DType.DOUBLE]))
