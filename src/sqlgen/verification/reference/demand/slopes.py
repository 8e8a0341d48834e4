"""One Newton step for the drivers of some runs, each drawn towards the others."""

from typing import NamedTuple

import numpy as np

from sqlgen.demand import tuning
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Array
from sqlgen.verification.reference.demand.lives import Life
from sqlgen.verification.reference.demand.subject import Flags, grouped, ratio


class _Own(NamedTuple):
    """The products of the drivers and the response. A slope is NaN if the run cannot show it."""

    products: Array
    slopes: Array
    variances: Array
    noise: float


def fit_slopes(peers: list[Life], spec: DemandSpec) -> None:
    fits = [_own_fit(life) for life in peers]
    slopes, variances = np.array([f.slopes for f in fits]), np.array([f.variances for f in fits])
    is_price = np.array(
        [not c.lags[0] and c.readings[0].driver.kind == "price" for c in peers[0].columns]
    )
    is_absurd = is_price & ((slopes > 0) | (slopes < tuning.STEEPEST))
    priors, spreads = np.full(slopes.shape, np.nan), (slopes**2 - variances) * ~is_absurd
    if not spec.is_alone:
        pools = grouped(range(len(peers)), lambda n: peers[n].subject.pool)
        priors, spreads = _lent(slopes, variances, pools, bool(spec.pool_by), is_absurd)
    for life, fit, prior, spread in zip(peers, fits, priors, spreads, strict=True):
        penalties = fit.noise / (1e-14 + np.fmax(spread, 0))
        matrix = fit.products[:-1, :-1] + np.diag(penalties)
        wanted = fit.products[:-1, -1] + penalties * np.nan_to_num(prior)
        solved = _inverse(matrix) @ wanted
        life.slopes = np.where(is_price, np.clip(solved, tuning.STEEPEST, 0), solved)
        life.is_known = ~np.isnan(np.fmax(fit.slopes, prior))
    is_clear = np.abs(slopes) > np.sqrt(tuning.STANDS_OUT * variances) + 1e-6
    for life, is_perverse in zip(peers, is_absurd & is_clear, strict=True):
        life.is_perverse = is_perverse


def _own_fit(life: Life) -> _Own:
    p = len(life.slopes)
    table, weights, df, zeros = _working_table(life)
    products = table.T @ (weights[:, None] * table) * (df > 0)
    kept: list[int] = []

    def unexplained(j: int) -> float:
        shared = products[kept, j]
        return float(products[j, j] - shared @ _inverse(products[np.ix_(kept, kept)]) @ shared)

    for j in range(p):
        kept += [j] * bool(unexplained(j) > 1e-9 * products[j, j] + 1e-16 * weights.sum())
    noise = tuning.DOUBT * max(abs(unexplained(p)) / max(df, 1), zeros * (df > 0)) + 1e-14
    inverse, (slopes, variances) = _inverse(products[np.ix_(kept, kept)]), np.full((2, p), np.nan)
    slopes[kept], variances[kept] = inverse @ products[kept, p], noise * np.diag(inverse)
    return _Own(products, slopes, variances, noise)


def _working_table(life: Life) -> tuple[Array, Array, int, float]:
    """The drivers and the response less each stretch's means, the weights, the freedom, and the
    share of periods without demand."""
    y, due = life.weight * life.sold, life.weight * life.exposure * life.factor()
    stretches = -life.steps // max(2 * life.grain.pace.test, 8)
    tables, weights = [np.zeros((0, len(life.slopes) + 1))], [np.zeros(0)]
    for stretch in np.unique(stretches[(due > 1e-9) & (y > 0)]):
        rows = (stretches == stretch) & (due > 1e-9)
        expected = due[rows] * y[rows].sum() / due[rows].sum()
        weights.append((y[rows] + expected) / 2)
        response = life.x[rows] @ life.slopes + (y[rows] - expected) / weights[-1]
        table = np.column_stack([life.x[rows], response])
        tables.append(table - np.average(table, axis=0, weights=weights[-1]))
    n_rows = sum(map(len, tables))
    zeros = 1 - np.sum((due > 1e-9) & (y > 0)) / max(n_rows, 1)
    df = sum(len(table) - 1 for table in tables[1:]) - len(life.slopes)
    return np.concatenate(tables), np.concatenate(weights), df, zeros


def _lent(
    slopes: Array, variances: Array, pools: list[list[int]], has_levels: bool, is_absurd: Flags
) -> tuple[Array, Array]:
    """Each run's prior from the others, and the variance of its slopes around that."""
    first = 1 / (variances + tuning.DIFFERENCE)
    centre = ratio(np.nansum(first * slopes, axis=0), np.nansum(first, axis=0))
    votes = 1 / (variances + tuning.DIFFERENCE + (slopes - centre) ** 2)
    n_voters = (~np.isnan(votes)).sum(axis=0)

    def of_others(values: Array, power: int) -> Array:
        values = np.nan_to_num(values)
        total = has_levels * ratio(values.sum(axis=0) - values, n_voters**power)
        for pool in pools:
            total[pool] += values[pool].sum(axis=0) - values[pool]
        return total

    weight, total = of_others(votes, 1), of_others(votes * slopes, 1)
    doubt = np.abs(of_others(votes**2 * variances, 2))
    priors = np.where(weight > 1e-9, ratio(total**3 / (total**2 + doubt + 1e-30), weight), np.nan)
    excess = (slopes - np.nan_to_num(priors)) ** 2
    spreads = (excess - tuning.DOUBT**2 * variances) * ~is_absurd
    for pool in pools:
        squares = votes[pool] ** 2
        beyond_noise = np.nansum(squares * (tuning.DOUBT * excess - variances)[pool], axis=0)
        spreads[pool] = np.maximum(spreads[pool], ratio(beyond_noise, np.nansum(squares, axis=0)))
    return priors, spreads


def _inverse(matrix: Array) -> Array:
    """Scaled first, as a penalty may be many times the rest."""
    scales = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    return np.asarray(np.linalg.inv(matrix * scales) * scales)
