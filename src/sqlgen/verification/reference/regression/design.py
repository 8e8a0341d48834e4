"""A regression's rows, as its source has them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.regression import RegressionSpec
from sqlgen.spec.sources import Input
from sqlgen.verification.reference.data import Array, Rows, Value, shake

Key = tuple[Any, ...]
# One object, so that all NaN keys fall in one group, as they do in SQL.
_NAN = float("nan")
MISSING, PRESENT = "(missing)", "(present)"


class Term(NamedTuple):
    name: str
    level: str | None = None

    @property
    def text(self) -> str:
        """As the subject of a note."""
        return self.name if self.level is None else f"{self.name} = {self.level}"


@dataclass
class Frame:
    """`others` holds any further columns that were asked for. A missing number is NaN.

    Where values are imputed, `levels` ends in whether each feature has one.
    """

    keys: list[Key]
    others: list[list[Any]]
    # The value of the absorbed column, or else None.
    values: list[Any]
    levels: list[list[str | None]]
    x: Array
    y: Array
    w: Array
    # 1 where the spec has none.
    exposure: Array
    labels: list[str | None]
    # The numbers before any shaking, for putting rows in order.
    exact: Array
    key_texts: list[list[str | None]]
    other_texts: list[list[str | None]]
    test_keys: list[list[str | None]]
    # By the condition of `test`.
    is_chosen: NDArray[np.bool_]

    def groups(self) -> dict[Key, list[int]]:
        positions = defaultdict(list)
        for position, key in enumerate(self.keys):
            positions[key].append(position)
        return positions


def read_frame(
    database: DuckDB,
    spec: RegressionSpec,
    source: Input,
    rng: np.random.Generator | None,
    *,
    with_target: bool,
    condition: Value | None = None,
    test_keys: Sequence[str] = (),
    weights: str | None,
    others: Sequence[str],
) -> Frame:
    features = [spec.expression(term) or term.name for term in spec.features]
    outcome = (spec.target_expression or spec.target_name) if with_target else None
    label, target = (None, outcome) if spec.target_kind == "number" else (outcome, None)
    categoricals = [spec.expression(term) or term.name for term in spec.categorical]
    plain = [*spec.group_by, *others, *filter(None, [spec.absorbed_column])]
    rows = Rows(
        database,
        source,
        plain=[*plain, *filter(None, [condition])],
        text=[*plain, *categoricals, *test_keys, *filter(None, [label])],
        numbers=[*features, *filter(None, [target, weights, spec.exposure_column])],
    )
    numbers, count, width = shake(rows.numbers, rng), len(rows.plain), len(spec.group_by)
    x, rest = numbers[:, : len(features)], iter(numbers.T[len(features) :])
    y = next(rest) if target else np.full(count, np.nan)
    w, exposure = (
        next(rest) if name else np.ones(count) for name in (weights, spec.exposure_column)
    )
    if target and spec.has_link:
        # A share of 1 must stay one.
        y = rows.numbers[:, len(features)]
    levels = [row[len(plain) :][: len(categoricals)] for row in rows.text]
    if spec.missing == "impute":
        flags = np.where(np.isnan(x), MISSING, PRESENT).tolist()
        levels = [
            [MISSING if level is None else level for level in named] + more
            for named, more in zip(levels, flags, strict=True)
        ]
    return Frame(
        keys=[tuple(map(_same_nan, row[:width])) for row in rows.plain],
        others=[row[width : width + len(others)] for row in rows.plain],
        values=[
            _same_nan(row[len(plain) - 1]) if spec.absorbed_column else None for row in rows.plain
        ],
        key_texts=[row[:width] for row in rows.text],
        other_texts=[row[width : len(plain)] for row in rows.text],
        test_keys=[row[len(plain) + len(categoricals) :][: len(test_keys)] for row in rows.text],
        is_chosen=np.array([bool(condition and row[-1]) for row in rows.plain], dtype=bool),
        levels=levels,
        labels=[row[-1] if label else None for row in rows.text],
        exact=rows.numbers,
        x=x,
        y=y,
        exposure=np.where(exposure >= 0, exposure, np.nan),
        w=np.where(w >= 1e-40, w, np.nan),
    )


def _same_nan(value: Any) -> Any:
    return value if value == value else _NAN
