import re
from datetime import date, datetime, timedelta
from itertools import permutations
from pathlib import Path

import pytest

import sqlgen
from sqlgen.spec import MODELS
from tests.support.specs import ROOT


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_a_spec_without_a_sample_runs(start, model):
    outputs = sqlgen.run(start(model))
    assert {row["status"] for row in outputs.get("policy", outputs["summary"])} == {"ok"}
    assert "VALUES" in sqlgen.compile("model.yaml", "tsql")


@pytest.mark.parametrize(
    ("model", "file", "expected"),
    [
        ("linear_regression", "house_price/houses.csv", {"target": "price"}),
        ("logistic_regression", "churn/customers.csv", {"target": "churned", "positive": "yes"}),
        ("group_by_regression", "heights/heights.csv", {"target": "height"}),
        ("forecast", "museum_visits/visits.csv", {"frequency": "quarter", "series": ("site",)}),
        ("forecast", "call_volume/calls.csv", {"frequency": "day", "value": "calls"}),
        ("forecast", "product_demand/sales_lines.csv", {"frequency": "month", "value": "quantity"}),
        ("order_point", "reorder_policy/orders.csv", {"key_names": ("item",)}),
        ("nmf", "film_ratings/ratings.csv", {"offsets": True, "column": "film"}),
    ],
)
@pytest.mark.slow
def test_the_columns_are_guessed_from_a_sample(start, model, file, expected):
    spec = start(model, "--from", ROOT / "examples" / file)
    assert {key: getattr(spec, key) for key in expected} == expected
    assert sqlgen.run(spec)["summary"]


@pytest.mark.parametrize(
    ("model", "header", "row", "expected"),
    [
        ("forecast", "period,sales", "2024{m:02},9", {"unit": "month"}),
        ("forecast", "day,status,sales", "2024-{m:02}-15,a{k},9", {"unit": "month", "series": ()}),
        ("forecast", "DateKey,ProductKey,Qty", "202401{m:02},{k},9", {"series": ("ProductKey",)}),
        ("forecast", "loaded,month,sales", "2025-01-01,2024-{m:02},9", {"unit": "month"}),
        ("nmf", "id,user_id,film_id,rating", "{m},{k},{j},4", {"row": "user_id"}),
        ("order_point", "order_id,day,code,qty", "{j},2024-01-02,a{k},1", {"key_names": ("code",)}),
    ],
)
def test_guesses_that_are_easy_to_get_wrong(start, model, header, row, expected):
    rows = (row.format(m=month, k=month % 2, j=month % 5) for month in range(1, 13))
    Path("t.csv").write_text("\n".join([header, *rows]))
    spec = start(model, "--from", "t.csv")
    assert {key: getattr(spec, key) for key in expected} == expected
    assert sqlgen.run(spec)["summary"]


def test_an_export_with_awkward_names_becomes_a_verified_script(cli, start):
    rows = "".join(f"{n};{n * n % 7},5;{'ab'[n % 2]};{n % 5};{3 * n % 11}\n" for n in range(30))
    text = "Export, March\n\nOrder ID;#size: [m²];null;2024;no\n" + rows
    Path("my export.csv").write_text(text, encoding="utf-16")
    spec = start("linear_regression", "--from", "my export.csv", "--target", "NO")
    assert [term.name for term in (*spec.features, *spec.categorical)] == [
        "#size: [m²]",
        "2024",
        "null",
    ]
    cli("compile model.yaml -d tsql -o model.sql")
    assert "tsql on the sample: ok" in cli("verify model.yaml --script model.sql").stdout


def test_what_init_cannot_guess_is_explained(cli, start):
    Path("t.csv").write_text("day,sales\n01/02/2024,5\n01/03/2024,6\n")
    assert "--date-format dd/mm/yyyy" in cli("init forecast --from t.csv", 1).stderr
    assert start("forecast", "--from", "t.csv", "--date-format", "dd/mm/yyyy").unit == "month"
    assert "needs a column of classes" in cli("init multinomial_regression --from t.csv", 2).stderr
    assert "Did you mean 'sales'" in cli("init nmf --from t.csv --target sale", 2).stderr
    assert "Did you mean 'forecast'" in cli("init forcast", 2).stderr
    assert "cannot read the sample" in cli("init nmf --from absent.csv", 1).stderr


def test_a_sample_with_gaps_keeps_its_rows(start):
    rows = (f"{n * 1.5 if n % 6 else ''},{n % 7 + 0.5},{n * 2.25 + n % 4}" for n in range(30))
    Path("t.csv").write_text("\n".join(["area,age,price", *rows]))
    spec = start("linear_regression", "--from", "t.csv")
    assert spec.missing == "impute" and sqlgen.run(spec)["summary"][0]["n_rows"] == 30


def write(header, rows):
    Path("t.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def left_out():
    return dict(re.findall(r"(?m)^#   (\w+): (.*)", Path("model.yaml").read_text()))


MONDAYS = [date(2020, 11, 2) + timedelta(weeks=n) for n in range(30)]
HOURS = [datetime(2024, 3, 1) + timedelta(hours=n) for n in range(60)]


@pytest.mark.parametrize(
    ("header", "times", "expected", "following"),
    [
        ("yw", [[f"{day:%G%V}"] for day in MONDAYS], "date_format: yyyyww", date(2021, 5, 31)),
        ("yr,wk", [day.isocalendar()[:2] for day in MONDAYS], "  week: wk", date(2021, 5, 31)),
        ("day", [[day - timedelta(1)] for day in MONDAYS], "week_start: sunday", date(2021, 5, 30)),
        ("sold_on", [[45316 + n] for n in range(20)], "date_format: excel", date(2024, 2, 14)),
        ("at", [[hour] for hour in HOURS], "frequency: hour", datetime(2024, 3, 3, 12)),
        (
            "q",
            [[f"{2022 + n // 4}-Q{n % 4 + 1}"] for n in range(9)],
            "y: quarter",
            date(2024, 4, 1),
        ),
    ],
)
@pytest.mark.slow
def test_a_forecast_goes_on_from_the_rows_own_calendar(start, header, times, expected, following):
    write(f"{header},qty", ([*time, 40000] for time in times))
    spec = start("forecast", "--from", "t.csv")
    assert expected in Path("model.yaml").read_text() and spec.as_of == "latest"
    first = sqlgen.run(spec.model_copy(update={"method": "seasonal_naive"}))["forecast"][0]
    assert (first["period"], first["forecast"]) == (following, 40000)


def test_two_keys_never_determine_each_other(start, cli):
    cells = [(n % 7, f"Film {n % 7}", n % 5, n % 4 + 0.5) for n in range(35)]
    write("a,b,c,rating", cells)
    spec = start("nmf", "--from", "t.csv")
    assert (spec.row, spec.column, left_out().keys()) == ("a", "c", {"b"})
    write("movieId,title,userId,rating", cells)
    spec = start("nmf", "--from", "t.csv")
    assert (spec.row, spec.column) == ("userId", "movieId")
    write("a,b,rating", (cell[:2] + cell[3:] for cell in cells))
    assert "neither follows from the other" in cli("init nmf --from t.csv", 2).stderr


def test_each_column_that_is_left_out_has_its_reason(start):
    write(
        "row_id,city,country,size,name,one,none,rare,day,x,alive,survived",
        (
            (n, "abcd"[n % 4], "uv"[n % 2], n % 4 * 2.5, f"n{n}", 1, "", n if n < 3 else "",
             date(2024, 1, n + 1), n * n % 11, ["no", "yes"][n % 3 == 0], int(n % 3 == 0))
            for n in range(30)
        ),
    )  # fmt: skip
    spec = start("logistic_regression", "--from", "t.csv")
    assert [term.name for term in (*spec.features, *spec.categorical)] == ["x", "city"]
    assert left_out() == {
        "row_id": "it looks like an identifier",
        "country": "it follows from 'city'",
        "size": "it follows from 'city'",
        "name": "it looks like an identifier",
        "one": "it has only one value",
        "rare": "over a quarter of it is empty",
        "day": "it holds dates that the model does not need",
        "alive": "it is the target in other words",
        "none": "it is empty",
    }


@pytest.mark.slow
def test_an_order_points_three_files_are_told_apart_in_any_order(start):
    folder = ROOT / "examples" / "replenishment"
    for name, file in zip("abc", ("weekly_sales", "purchases", "products"), strict=True):
        text = (folder / f"{file}.csv").read_text()
        Path(f"{name}.csv").write_text(text.replace("sku", "id") if name == "c" else text)
    for names in permutations("abc"):
        spec = start("order_point", *(word for name in names for word in ("--from", f"{name}.csv")))
        assert [source.table for source in spec.inputs()] == [("a",), ("b",), ("c",)]
    assert (spec.method, spec.as_of, spec.items.item) == ("forecast", "latest", ("id",))
    assert (spec.receipts.ordered, spec.receipts.received) == ("ordered_on", "received_on")
    assert (spec.on_hand, spec.on_order, spec.pack_size) == ("stock", "open_quantity", "pack")
    assert len(sqlgen.run(spec)["suggestions"]) == 6
