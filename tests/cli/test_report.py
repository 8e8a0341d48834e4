import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import weeks
from tests.support.specs import ROOT


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.mark.parametrize(
    ("example", "n_charts", "texts"),
    [
        ("house_price", 2, ["Effects", "bedroom", "15 training rows", "130.794"]),
        ("plan_choice", 3, ["Calibration on the training rows", "Convergence"]),
        ("product_demand", 6, ["Check these first", "kettle", "1 model(s) with status too_short."]),
        ("bakery_sales", 4, ["back-test", "outlier", "holiday", "no rows, or 0"]),
        ("weekly_plan", 11, ["The total", "sales_stopped", "south, C20, Filter coffee", "final"]),
        ("call_volume", 1, ["filled"]),
        ("reorder_policy", 1, ["order point 64.1994"]),
        ("replenishment", 4, ["achieved", "target", "to order", "safety stock", "H210"]),
        ("buying_plan", 5, ["Orders by supplier", "Roastery", "2025-05-06", "holding cost"]),
        ("spare_parts", 4, ["order point 107", "trials"]),
        ("basket_themes", 3, ["Factor 2", "sausages"]),
    ],
)
@pytest.mark.slow
def test_each_model_has_its_charts_on_an_offline_page(cli, example, n_charts, texts):
    html = cli(["report", str(ROOT / "examples" / example / "model.yaml")]).stdout
    page = Page(html)
    assert page.tags.count("svg") == n_charts
    assert set(texts) <= set(page.texts)
    assert not re.search(r"https?:|<script|<link|<img", html)


@pytest.mark.slow
def test_users_text_stays_text_and_a_large_run_stays_small(cli, postgres):
    hostile = "<script>$\\x$</svg>"
    rng = np.random.default_rng(0)
    rows = {"g": [f"{hostile}{n % 300}" for n in range(30_000)], hostile: rng.random(30_000)}
    postgres.add("t", pd.DataFrame(rows).assign(y=rng.random(30_000)))
    Path("m.yaml").write_text(
        f"model: linear_regression\nsource: t\ntarget: y\nfeatures: ['{hostile}']\n"
        "group_by: g\npredict: {}\n"
    )
    options = ["report", "m.yaml", "--db", postgres.url]
    assert "Run the script first" in cli([*options, "--no-run"], 1).stderr
    cli([*options, "-o", "report.html"])
    html = Path("report.html").read_text(encoding="utf-8")
    assert "script" not in Page(html).tags and hostile in Page(html).texts
    assert "The 12 largest of 300 groups" in html and len(html) < 400_000

    assert Page(cli([*options, "--no-run"]).stdout).tags == Page(html).tags
    postgres.sql("DROP TABLE t")
    assert Page(cli([*options, "--no-run"]).stdout).tags.count("svg") == html.count("<svg")
    assert "is the spec" in cli([*options, "-o", "m.yaml"], 2).stderr


def test_a_planners_page_leads_with_the_week_and_keeps_names_as_text(cli, postgres):
    name, group, driver = "=<script>'; --</svg>", "<b>Kind's", 'on "sale" <i>'
    rows = weeks.sales().assign(**{driver: lambda rows: 1 * (rows.index % 7 == 0)})
    rows.loc[(rows.week == weeks.week(1)) & (rows.sku != "a"), "units"] = 900
    postgres.add("items", {"sku": ["a", "o'b; --"], "Name <u>": ["plain", name], group: name})
    postgres.add("edits", {"store": [name], "sku": "a", "week": weeks.week(3), "n": 1})
    spec = weeks.SPEC | {"archive": 9, "exceptions": 5, "explain": True, "drivers": [driver]}
    spec |= {"totals": [[group], []], "overrides": {"table": "edits", "value": "n"}}
    spec |= {"items": {"table": "items", "item": "sku", "keep": "Name <u>"}}
    Path("m.yaml").write_text(json.dumps(spec))
    for n in (0, 1):
        postgres.add("sales", weeks.until(rows, n))
        outputs = postgres.run("m.yaml")

    page = Page(cli(["report", "m.yaml", "--db", postgres.url, "--no-run"]).stdout)

    assert {"script", "b", "i", "u"}.isdisjoint(page.tags)
    headings = ["The total", "Accuracy", "Check these first", "Notes", "Forecasts"]
    assert [text for text in page.texts if text in headings] == headings
    text, [scores] = "\n".join(page.texts), outputs["live_accuracy"]
    assert f"end with the week of {weeks.week(1)}" in text
    assert f"off by {scores['wape']:.1f}%. Repeating the last season was off by" in text
    assert f"north, o'b; --, {name}: {weeks.week(1)} (1)" in text
    assert f"{name}, a, {weeks.week(3)} (1)" in text
    assert outputs["exceptions"][0]["Name <u>"] == name in page.texts
    assert {(row["total_by"], row[group]) for row in outputs["totals"]} == {
        (group, name),
        ("all", None),
    }
    assert driver in {row["component"] for row in outputs["components"]}


def test_series_that_end_apart_get_no_total(cli):
    rows = weeks.sales(0)
    rows[(rows.store != "south") | (rows.week < weeks.week(-1))].to_csv("sales.csv", index=False)
    keys = {"source": {"file": "sales.csv"}, "method": "theta", "as_of": None}
    Path("m.yaml").write_text(json.dumps(weeks.SPEC | keys))
    html = cli(["report", "m.yaml"]).stdout
    assert "Some series end earlier" in html and "together is" not in html


def test_the_rows_that_the_spec_scores_are_the_ones_shown(cli):
    Path("t.csv").write_text("x,y\n1,2\n2,4.1\n3,6\n")
    Path("new.csv").write_text("id,x\nnewcomer,9\n")
    Path("m.yaml").write_text(
        "model: linear_regression\nsource: {file: t.csv}\ntarget: y\nfeatures: [x]\n"
        "predict: {file: new.csv, keep: id}\n"
    )
    assert "newcomer" in Page(cli("report m.yaml").stdout).texts


def test_notes_and_held_out_metrics_come_first_and_the_largest_groups_are_drawn(cli):
    rng = np.random.default_rng(0)
    sizes = {f"a{n:02}": 60 for n in range(12)} | {"z_largest": 400}
    rows = pd.DataFrame({"g": np.repeat(list(sizes), list(sizes.values()))})
    rows["income"] = rng.normal(50_000, 9_000, len(rows))
    rows["y"] = (rng.logistic(size=len(rows)) < (rows.income - 50_000) / 9_000) * 1
    rows.loc[:4, "income"] = None
    rows.to_csv("t.csv", index=False)
    Path("m.yaml").write_text(
        "model: logistic_regression\nsource: {file: t.csv}\ntarget: y\nfeatures: [income]\n"
        "group_by: g\ntest: 0.3\n"
    )
    text = " ".join(Page(cli("report m.yaml").stdout).texts)
    assert text.index("skipped_rows") < text.index("baseline") < text.index("ROC")
    assert text.index("z_largest") < text.index("a01")
