"""What a user sees for a bad spec."""

from pathlib import Path
from textwrap import dedent

import pytest

import sqlgen

NMF = "model: nmf\nsource: t\nrow: r\ncolumn: c\nvalue: v\nmissing: zero\n"
HEAD = "model: linear_regression\nsource: t\ntarget: y\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text):
    Path("m.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return sqlgen.load("m.yaml")


def errors(text):
    with pytest.raises(sqlgen.SpecError) as caught:
        load(text)
    return str(caught.value).splitlines()


def test_every_fault_is_reported_at_once_where_it_stands():
    text = """\
    model: linear_regresion
    source: {table: t, where: "x >"}
    targt: y
    features:
      - a
      - {name: b, expr: "1; DROP TABLE t"}
      - A
    standard_errors: HC
    confidence: 95
    l2: lots
    output: {shema: ml}
    l2: 1
    """
    assert errors(dedent(text)) == [
        "m.yaml:1:8: model: unknown model 'linear_regresion'. Did you mean 'linear_regression'?",
        "m.yaml:2:27: source.where: invalid duckdb SQL near '>': something is missing.",
        "m.yaml:3:1: targt: unknown key. Did you mean 'target'?",
        "m.yaml:6:21: features[1].expr: expected one SQL expression, found 2 statements.",
        "m.yaml:7:5: features[2]: 'A' is listed twice. Remove or rename one.",
        "m.yaml:8:18: standard_errors: unknown value 'HC'. Did you mean 'hc1'?",
        "m.yaml:9:13: confidence: must be at most 0.999999999, found 95.",
        "m.yaml:10:5: l2: expected a number, found 'lots'.",
        "m.yaml:11:10: output.shema: unknown key. Did you mean 'schema'?",
        "m.yaml:12:1: duplicate key 'l2', first given on line 10. Remove one.",
    ]


def test_a_bad_entry_hides_no_fault_in_its_neighbours():
    found = errors(HEAD + "features: [a, {name: b, exp: x}, {name: c, expr: 'ln('}, a]")
    assert [line.split(": ")[1] for line in found] == [
        "features[1].exp",
        "features[2].expr",
        "features[3]",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "1:1: the spec is empty"),
        ("- a", "1:1: a spec is a mapping"),
        ("source: t", "1:1: the key 'model' is required"),
        ("model: kmeans", "1:8: model: unknown model 'kmeans'. Choose from"),
        ("modle: linear_regression\nsource: t\ntarget: y", "1:1: modle: unknown key. Did you mean"),
        ("model: linear_regression\nsource: t", "1:1: the key 'target' is required"),
        (HEAD + "features: [a", "4:13: invalid YAML"),
        (HEAD + "features:\n\t- a", "5:1: YAML does not allow tabs"),
        (HEAD + "features: a, b", "4:11: features: expected a list"),
        (HEAD + "features: [[a]]", r"4:12: features\[0\]: expected a mapping"),
        (HEAD + "features: [y]", "4:12: .*'y' is the target"),
        (HEAD + "features: [{name: m, expr: avg(x)}]", "4:28: .*an aggregate needs a SELECT"),
        (HEAD + "features: [{name: m, expr: lot size}]", "4:28: .*double quotes"),
        (HEAD + "features: [{name: m, expr: ''}]", "4:28: .*found 0 statements"),
        (HEAD + f"features: [{', '.join(f'x{n}' for n in range(251))}]", "4:11: .*at most 250"),
        (HEAD + "features: [{name: m, expr: x in (select)}]", "4:28: .*has no columns"),
        (HEAD + "intercept: false", "4:12: intercept: the model has no terms"),
        (HEAD + "intercept: maybe", "4:12: intercept: expected true or false"),
        (HEAD + "l2: -1", "4:5: l2: must be at least 0"),
        (HEAD + "l2: .nan", "4:5: l2: expected a number"),
        (HEAD + "l2:", "4:4: l2: the value is missing"),
        (HEAD + "standard_errors: cluster", "4:18: .*need 'cluster_by: COLUMN'"),
        (HEAD + "cluster_by: firm", "4:13: .*no effect without"),
        (HEAD + "l2: 1\nstandard_errors: hc1", "5:18: .*a ridge fit has no standard errors"),
        (HEAD + "sql_dialect: postgress", "4:14: .*Did you mean 'postgres'"),
        (HEAD + "predict: {where: x > 0}", "4:18: .*name the table too"),
        (HEAD + "predict: {table: a, query: SELECT 1}", "4:28: .*not both"),
        (HEAD + "predict: {query: DELETE FROM t}", "4:18: .*only reads"),
        (HEAD + "predict: {query: SELECT * INTO u FROM t}", "4:18: .*only reads"),
        (HEAD + "predict: new.csv", r"4:10: .*Write \{file: new.csv\}"),
        (HEAD + "predict: a..b", "4:10: .*expected table, schema.table"),
        (HEAD + "features: &a [*a]", "4:11: values nest more than 20 deep"),
        (HEAD + "features: " + "[" * 5000, "1:1: values nest more than 20 deep"),
    ],
    ids=lambda value: value[-30:],
)
def test_one_fault_gets_one_message(text, expected):
    with pytest.raises(sqlgen.SpecError, match=f"^m.yaml:{expected}[^\n]*$"):
        load(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            HEAD + "horizon: 3",
            "horizon: linear_regression does not take this key. It is for forecast.",
        ),
        (HEAD + "positive: y", "It is for logistic_regression."),
        (NMF + "predict: {weights: w}", "predict.weights: nmf does not .* for linear_regression, "),
        (HEAD + "output: {horizon: 3}", "output.horizon: unknown key. Choose from: schema, "),
        (HEAD + "features: [{name: a, rank: 3}]", "rank: unknown key. Choose from: name, "),
    ],
)
def test_another_models_key_is_no_misspelling(text, expected):
    with pytest.raises(sqlgen.SpecError, match=f"^[^\n]*{expected}[^\n]*$"):
        load(text)


def test_an_alias_bomb_is_refused():
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 9)}]" for n in range(12)]
    assert "expands past 50,000 values" in errors("\n".join(lines))[0]


def test_words_and_numbers_are_names_where_names_belong():
    spec = load(HEAD + "features: [no, on, 2024, 007, 1.10, true]\nl2: 1e-6\nintercept: no")
    assert [term.name for term in spec.features] == ["no", "on", "2024", "007", "1.10", "true"]
    assert (spec.name, spec.l2, spec.intercept) == ("m", 1e-6, False)


def test_anchors_and_merges_work():
    spec = load(
        "model: linear_regression\ntarget: y\nsource: &s {table: t}\npredict: {<<: *s, keep: id}"
    )
    assert (spec.predict.table, spec.predict.keep) == ("t", ("id",))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_spec_is_read_however_it_was_saved(encoding, newline):
    text = (HEAD + "features: [größe]\n").replace("\n", newline)
    assert load(text.encode(encoding)).features[0].name == "größe"


def test_a_dict_has_errors_without_positions():
    with pytest.raises(sqlgen.SpecError, match=r"^<spec>: wieghts: unknown key. Did you mean"):
        sqlgen.load({"model": "linear_regression", "source": "t", "target": "y", "wieghts": "w"})


def test_a_bad_entry_in_a_list_of_numbers():
    [line] = errors(
        "{model: nmf, source: t, row: r, column: c, value: v, missing: zero, clip: [a, 5]}"
    )
    assert "clip[0]: expected a number" in line


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("test: {}", "give either 'fraction'"),
        ("test: {fraction: 0.2, where: a > 1}", "give either 'fraction'"),
        ("test: 20", "test.fraction: must be below 1"),
        ("test: {where: a > 1, seed: 1}", "no effect without 'fraction'"),
        ("test: {where: a >}", "test.where: invalid duckdb SQL"),
        ("require: {rmse: {max: 1}}", "Add 'test: {fraction: 0.2}'"),
        ("test: 0.2\nrequire: {auc: {min: 1}}", "no such metric. Choose from: n, rmse"),
        ("test: 0.2\nrequire: {rmse: {min: 2, max: 1}}", "give 'min', 'max', or both"),
        ("missing: impute\nintercept: false", "imputing needs an intercept"),
        ("solver: sgd\nmax_iterations: 100000\nbatch_size: 100000", "max_iterations x batch_size"),
    ],
)
def test_keys_that_cannot_work_together(keys, expected):
    [line] = errors(f"{HEAD}features: [a]\n{keys}")
    assert expected in line


def test_offsets_are_refused_for_counts():
    nmf = "{model: nmf, source: t, row: r, column: c, value: v, missing: zero, offsets: true}"
    assert "Use 'missing: ignore'" in errors(nmf)[0]


def test_the_notes_cannot_take_another_outputs_name():
    with pytest.raises(sqlgen.SpecError, match="another output has this name"):
        sqlgen.compile(load(HEAD + "output: {notes: Summary}"), "duckdb")


def test_no_break_spaces_are_layout_except_in_a_name(tmp_path):
    text = (
        "model:~linear_regression~\nsource:\n~~table: t~# all\n~~where: a = 'b,~c'\n"
        "target: unit~price\nfeatures:\n-~x\ncategorical: [c,~d]\n"
    )
    (tmp_path / "m.yaml").write_text(text.replace("~", "\u00a0"), encoding="utf-8")
    with pytest.warns(UnicodeWarning, match="m.yaml:1: no-break spaces on 5 line"):
        spec = sqlgen.load(tmp_path / "m.yaml")
    assert (spec.source.table, spec.source.where) == ("t", "a = 'b,\u00a0c'")
    assert spec.target == "unit\u00a0price"
    assert [term.name for term in (*spec.features, *spec.categorical)] == ["x", "c", "d"]
