"""Published figures: textbook tables, and NIST's certified regressions."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from tests.support.specs import ROOT, column, linear

NIST = ["Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley"]
NIST += [f"Wampler{n}" for n in range(1, 6)]


def test_five_homes(target):
    target.add("t", pd.read_csv(ROOT / "examples/five_homes/five_homes.csv"))
    spec = linear(target="price", features=["area", "rooms", "odd"], predict={"keep": ["id"]})

    outputs = target.run(spec)

    estimates = column(outputs["coefficients"], "estimate")
    assert estimates == approx([-96.747, 0.056, 114.965, 11.026], abs=5e-4)
    fitted = column(outputs["predictions"], "prediction")
    assert fitted == approx([382.975, 338.144, 394.169, 223.856, 531.856], abs=5e-4)
    [summary] = outputs["summary"]
    assert summary["r_squared"] == approx(0.97771, abs=5e-6)
    assert summary["r_squared_uncentered"] == approx(0.99850, abs=5e-6)


def test_houses(target):
    target.add("t", pd.read_csv(ROOT / "examples/house_price/houses.csv"))

    outputs = target.run(linear(target="price", features=["bedroom", "bath", "size"]))

    table = outputs["coefficients"]
    assert column(table, "term") == ["(intercept)", "bedroom", "bath", "size"]
    assert column(table, "estimate") == approx(
        [27923.4332, -35524.7752, 2269.34398, 130.793920], 5e-9
    )
    assert column(table, "std_error") == approx(
        [56306.4821, 25036.6537, 22208.6687, 36.2086423], 5e-9
    )
    p_values = [0.62971107, 0.18363316, 0.92045051, 0.00408159]
    assert column(table, "p_value") == approx(p_values, abs=5e-9)
    assert outputs["summary"][0]["r_squared"] == approx(0.74537401, abs=5e-9)


def test_advertising(target, public_data):
    target.add("t", pd.read_csv(public_data / "advertising.csv"))

    outputs = target.run(linear(target="Sales", features=["TV", "Radio", "Newspaper"]))

    published = [2.93888937, 0.0457646455, 0.188530017, -0.00103749304]
    assert column(outputs["coefficients"], "estimate") == approx(published, rel=5e-9)
    assert outputs["summary"][0]["mse"] == approx(2.784, abs=5e-4)


def correct_digits(values, certified):
    errors = [abs(value / float(exact) - 1) for value, exact in zip(values, certified, strict=True)]
    return -math.log10(max(*errors, 1e-15))


@pytest.mark.parametrize("name", NIST)
def test_nist_has_the_digits_of_qr(real_engine, public_data, name):
    problem = json.loads((public_data / "nist/certified.json").read_text())[name]
    data = pd.read_csv(public_data / f"nist/{name}.csv", float_precision="round_trip").astype(float)
    terms = [term for term in problem["terms"] if term != "1"]
    x = np.column_stack([data.eval(term.replace("^", "**")) for term in terms])
    peer = sm.OLS(data["y"], sm.add_constant(x) if problem["intercept"] else x).fit(method="qr")
    real_engine.add("t", data)

    features = [{"name": term, "expr": term} for term in terms]
    outputs = real_engine.run(linear(features=features, intercept=problem["intercept"]))

    ours = correct_digits(column(outputs["coefficients"], "estimate"), problem["coefficients"])
    theirs = correct_digits(peer.params, problem["coefficients"])
    print(f"{name}: {ours:.1f} digits on {real_engine.dialect}; statsmodels' QR has {theirs:.1f}")
    assert ours >= theirs - 0.5
    assert name != "Filip" or ours >= 7
    [summary] = outputs["summary"]
    assert summary["status"] == "ok"
    assert summary["r_squared"] == approx(float(problem["r_squared"]), rel=1e-9)
    deviations = [float(value) for value in problem["standard_deviations"]]
    assert column(outputs["coefficients"], "std_error") == approx(deviations, rel=1e-6, abs=0)
