"""The scoring table, with its factor in a form that can be compared."""

import math
from collections import defaultdict
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from sqlgen.table import Row
from sqlgen.verification.expected import Approx, Expected
from sqlgen.verification.reference.regression.design import Term


def expected_scoring(keys: list[str]) -> Expected:
    return Expected(
        [*keys, "scoring_part", "scoring_component", "term", "level"],
        restate=partial(_multiplied_out, keys),
        restated=[{"scoring_part": "factor"}, {"scoring_part": "covariance"}],
    )


def scoring_row(part: str, value: Approx | float | None, *terms: Term, component: int = 0) -> Row:
    """A covariance has two terms, which then share the column `term`."""
    name, level = terms[0] if len(terms) == 1 else (" * ".join(sorted(map(repr, terms))), None)
    return {
        "scoring_part": part,
        "scoring_component": component,
        "term": name or None,
        "level": level,
        "scoring_value": value,
    }


def _multiplied_out(keys: list[str], rows: list[Row]) -> list[Row]:
    """A covariance has many square roots."""
    restated = []
    factors: dict[str, dict[Term, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    groups = {}
    for row in rows:
        named, term = {key: row[key] for key in keys}, Term(row["term"], row["level"])
        value = row["scoring_value"]
        if row["scoring_part"] != "factor":
            restated.append(row)
        elif value != 0:
            groups[repr(named)] = named
            factors[repr(named)][term][row["scoring_component"]] = (
                math.nan if value is None else value
            )
    for group, by_term in factors.items():
        terms = list(by_term)
        places = {c: n for n, c in enumerate({c for values in by_term.values() for c in values})}
        factor = np.zeros((len(terms), len(places)))
        for row_number, values in enumerate(by_term.values()):
            factor[row_number, [places[component] for component in values]] = list(values.values())
        covariance = (factor @ factor.T).tolist()
        for i, j in combinations_with_replacement(range(len(terms)), 2):
            restated.append(
                groups[group] | scoring_row("covariance", covariance[i][j], terms[i], terms[j])
            )
    return restated
