"""Prices, promotions and other drivers. Expected: what the data was made from."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import sqlgen
from sqlgen.spec.regression import Feature
from tests.support.demand_cases import CASES, codes, run
from tests.support.specs import by, column, forecast
from tests.support.warehouse import SPEC, day

PRICE = {"name": "price", "kind": "price"}
PLANNED = forecast(series="k", future="plan", horizon=8)


def path(found):
    return np.array(column(found["forecast"], "forecast"))


def estimates(found):
    return {row["term"]: row["estimate"] for row in found["effects"]}


def planned(target, rows, n, **keys):
    target.add("t", rows[rows.t < n])
    target.add("plan", rows[rows.t >= n])
    return target.run(PLANNED | keys)


def priced(seed, elasticities, n):
    rng, shape = np.random.default_rng(seed), (len(elasticities), n + 8)
    price = 5 * rng.choice([0.8, 0.9, 1, 1, 1.1], shape)
    mean = rng.uniform(5, 60, (shape[0], 1)) * (price / 5) ** np.c_[elasticities]
    k, t = np.indices(shape).reshape(2, -1)
    columns = {"price": price, "mean": mean, "y": rng.poisson(mean)}
    return pd.DataFrame({"k": k, "t": t} | {name: x.ravel() for name, x in columns.items()})


def test_markdowns_of_the_last_stock_are_no_elasticity(target):
    assert "implausible_effect" in codes(run(target, "fc_price_wrong_sign"))


def test_a_higher_price_never_sells_more(target):
    found = run(target, "fc_price_wrong_sign", drivers=[PRICE])
    assert 40 < path(found)[0] <= 50 and 25 < path(found)[1] <= 50
    assert found["effects"] == [{"term": "price", "estimate": 0, "unit": "elasticity"}]
    assert "implausible_elasticity" in codes(found)


def test_pooling_finds_elasticities_better(duck):
    truth, errors = np.linspace(-0.5, -3, 40), {None: [], "none": []}
    for seed in range(4):
        rows = priced(seed, truth, 30)
        for pool_by, own in errors.items():
            found = planned(duck, rows, 30, drivers=[PRICE], pool_by=pool_by or [])
            missed = abs(path(found) - rows["mean"][rows.t >= 30]).mean()
            own.append([abs(column(found["effects"], "estimate") - truth).mean(), missed])
    assert (np.mean(errors[None], axis=0) < np.mean(errors["none"], axis=0)).all()


@pytest.mark.parametrize("pool_by", [[], "none"])
def test_no_forecast_rises_with_its_price(duck, pool_by):
    rows, keys = priced(0, np.linspace(-2, 2, 20), 40), {"drivers": [PRICE], "pool_by": pool_by}
    found = [
        path(
            planned(duck, rows.assign(price=rows.price * np.where(rows.t < 40, 1, by)), 40, **keys)
        )
        for by in (0.01, 0.9, 1, 1.05, 50)
    ]
    assert (np.diff(found, axis=0) <= 1e-9).all() and found[1].sum() > found[3].sum()
    assert found[0].max() < 10 * rows.y.max()


def test_one_lucky_sale_moves_no_elasticity(duck):
    rows = priced(0, [-1.5] * 4, 20)
    lucky = rows[rows.k == 0].assign(k=9, price=lambda own: np.where(own.t == 0, 4.5, 5))
    lucky["y"] = 1 * (lucky.t == 0) + 0.001 * (lucky.t == 19)
    found = [planned(duck, each, 20, drivers=[PRICE]) for each in (rows, pd.concat([rows, lucky]))]
    alone, beside = (column(own["effects"], "estimate") for own in found)
    assert beside[:4] == approx(alone, abs=0.2) and -3 < beside[4] < 0


@pytest.mark.parametrize("name", ["orange_juice", "beverages"])
def test_prices_on_real_sales(public_data, planning, name):
    found = planning.judge_prices(public_data, name)
    assert found["WAPE with"] <= found["WAPE without"] and found["Forecasts that rise"] == 0


@pytest.mark.parametrize("default", [None, 0])
def test_one_promoted_day_does_not_lift_its_week(target, default):
    found = run(target, "fc_one_day_promo", drivers=[{"name": "promo", "default": default}])
    assert path(found) == approx([70 * 3 ** (1 / 7)])
    assert codes(found) == ({"missing_driver"} if default is None else set())


@pytest.mark.parametrize(
    ("date", "days"), [("2022-07-04", 7), ("2022-07-10", 7), ("2022-07-06", 1)]
)
def test_a_plan_by_week_covers_its_weeks(duck, date, days):
    promo = 1 * (np.arange(182) // 7 % 5 == 2)
    rows = {"item": 1, "day": day(np.arange(182)), "promo": promo, "quantity": 10 + 20 * promo}
    duck.add("orders", pd.DataFrame(rows))
    duck.add("plan", {"item": [1], "day": [pd.Timestamp(date)], "promo": [1]})
    keys = {"drivers": ["promo"], "future": "plan", "frequency": "week", "lead_time_days": 7}
    [policy] = duck.run(SPEC | keys)["policy"]
    assert policy["lead_time_demand"] == approx(70 * 3 ** (days / 7), rel=0.01)


def test_a_missing_driver_names_its_value(target):
    [note] = run(target, "fc_promo_calendar_gaps")["notes"]
    assert "of this driver, 1" in note["message"] and "'default'" in note["message"]


def test_a_calendar_that_lists_only_promotions(target):
    found = run(target, "fc_promo_calendar_gaps", drivers=[{"name": "promo", "default": 0}])
    assert path(found) == approx([50, 150, 50, 50], rel=0.05) and found["notes"] == []


@pytest.mark.parametrize(
    ("name", "code"), [("fc_promo_dip", "lasting_driver"), ("fc_u_shaped_driver", "curved_driver")]
)
def test_a_driver_that_needs_another_key_says_so(target, name, code):
    assert codes(run(target, name)) == {code}


def test_the_dip_after_a_promotion(target):
    found = run(target, "fc_promo_dip", drivers=[{"name": "promo", "after": 1}])
    promo = pd.read_csv(CASES / "fc_promo_dip" / "plan.csv").promo.to_numpy()[:26]
    assert path(found) == approx(500 * 2**promo * 0.65 ** np.append(0, promo[:-1]), rel=0.12)
    assert estimates(found) == approx({"promo": 100, "promo +1": -35}, abs=4)
    assert found["notes"] == []


def test_a_curve(target):
    found = run(target, "fc_u_shaped_driver", drivers=[{"name": "temp", "kind": "curve"}])
    temp = pd.read_csv(CASES / "fc_u_shaped_driver" / "plan.csv").temp.to_numpy()[:28]
    truth = 100 * np.exp(0.035 * np.maximum(15 - temp, 0) + 0.05 * np.maximum(temp - 18, 0))
    assert abs(path(found) - truth).sum() < 0.08 * truth.sum() and found["notes"] == []


def test_a_category_whose_levels_stay_text(target):
    odd = "2 for 1'; --"
    lifts, rng = {None: 1, odd: 2, "leaflet": 1.3, "untried": 1}, np.random.default_rng(0)
    offers = [*rng.choice([None, None, None, odd, "leaflet"], 100), *list(lifts) * 2]
    mean = 1000 * np.array([lifts[offer] for offer in offers])
    rows = pd.DataFrame({"k": "a", "t": range(108), "offer": offers, "y": rng.poisson(mean)})
    found = planned(target, rows, 100, drivers=[{"name": "offer", "kind": "category"}])
    assert path(found) == approx(mean[100:], rel=0.04)
    effects = estimates(found)
    assert effects.pop("offer=untried") is None
    assert effects == approx({f"offer={odd}": 100, "offer=leaflet": 30}, abs=4)
    assert list(by(found["notes"], "code", "subject")) == [("dependent_term", "offer=untried")]


def test_defaults_in_a_file(tmp_path):
    drivers = "drivers: [{name: a, default: 0}, {name: b, kind: category, default: 007}]"
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(PLANNED) + drivers)
    assert [driver.default for driver in sqlgen.load(tmp_path / "model.yaml").drivers] == [0, "007"]


def test_an_unplanned_day_has_the_regular_price(duck):
    price = np.where((np.arange(208) % 50 > 35) & (np.arange(208) < 200), 7, 10)
    rows = pd.DataFrame({"k": "a", "t": day(np.arange(208)), "price": price, "y": 2000 / price**2})
    found = planned(duck, rows[:201], day(200), drivers=[PRICE], frequency="day")
    assert path(found) == approx([20] * 8, rel=0.02)


def test_a_plan_that_matches_nothing(duck):
    rows = priced(0, [-1], 30).assign(promo=lambda rows: 1 * (rows.price < 5))
    rows.loc[rows.t >= 30, "k"] = 7
    found = planned(duck, rows, 30, drivers=[{"name": "promo", "default": 0}])
    assert column(found["notes"], "code") == ["empty_plan"]


def test_a_program_may_still_pass_a_feature():
    [driver] = sqlgen.load(PLANNED | {"drivers": [Feature(name="x", expr="ln(p)")]}).drivers
    assert (driver.expr, driver.kind) == ("ln(p)", "number")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drivers": [PRICE], "method": "theta"}, "need 'method: auto'"),
        ({"drivers": [PRICE | {"default": 0}]}, "above 0"),
        ({"drivers": [{"name": "x", "default": "none"}]}, "kind: category"),
        ({"drivers": [{"name": name, "kind": "category"} for name in "abcd"]}, "36 terms"),
    ],
)
def test_keys_that_do_not_fit(keys, message):
    with pytest.raises(sqlgen.SpecError, match=message):
        sqlgen.load(PLANNED | keys)
