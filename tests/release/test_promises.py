"""What worked with a release still works. Each format_N folder is frozen, and never edited."""

import json
from pathlib import Path

import pytest

import sqlgen
from tests.release import stored
from tests.release.surface import surface
from tests.support.specs import ONE_OF_EACH_MODEL, nearly

FORMATS = sorted(Path(__file__).parent.glob("format_*"))
SPECS = [sqlgen.load(path) for folder in FORMATS for path in sorted(folder.glob("*/model.yaml"))]
slow = pytest.mark.slow


def each_of(specs):
    names = ["-".join(spec.origin.file.parts[-3:-1]) for spec in specs]
    marks = [[] if spec.origin.file.parts[-2] in ONE_OF_EACH_MODEL else slow for spec in specs]
    cases = [pytest.param(spec, marks=mark) for spec, mark in zip(specs, marks, strict=True)]
    return pytest.mark.parametrize("spec", cases, ids=names)


def as_released(target, spec):
    target.load(spec)
    tables = stored.read(spec.origin.file.with_name(f"tables.{target.dialect}.jsonl"))
    for table in tables.values():
        stored.restore(target, table)
    return tables


@each_of(SPECS)
def test_todays_script_runs_over_the_released_tables(real_engine, spec):
    tables = as_released(real_engine, spec)
    for table in tables.values():
        real_engine.sql(f"DELETE FROM {table['table']}")
    output = spec.output.model_copy(update={"replace": False})

    outputs = real_engine.run(spec.model_copy(update={"output": output}))

    for name, table in tables.items():
        found = stored.columns_of(real_engine, table["table"])
        assert list(found.items()) == list(table["columns"].items())
        assert outputs[name] or name.endswith("notes"), name


@each_of([spec for spec in SPECS if spec.can_predict])
def test_todays_predict_stage_scores_from_the_released_fit(real_engine, spec):
    released = as_released(real_engine, spec)["predictions"]
    real_engine.sql(f"DELETE FROM {released['table']}")

    found = real_engine.run(spec, stage="predict")["predictions"]

    def in_order(rows):
        return sorted(
            rows, key=lambda row: [str(round(v, 6) if type(v) is float else v) for v in row]
        )

    rows = json.loads(json.dumps([list(row.values()) for row in found], default=str))
    assert in_order(rows) == [nearly(row, 1e-9) for row in in_order(released["rows"])]


def broken_promises(released, today, place=()):
    """Anything may be added, unless it is required."""
    if isinstance(released, dict):
        for key, value in released.items():
            if key in today:
                yield from broken_promises(value, today[key], (*place, key))
            else:
                yield (*place, key)
        for key in today.keys() - released.keys():
            if isinstance(today[key], dict) and today[key].get("required") is True:
                yield (*place, key)
    elif not (set(released) <= set(today) if isinstance(released, list) else released == today):
        yield place


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_the_commands_functions_and_spec_keys_remain(folder):
    released = json.loads((folder / "surface.json").read_text(encoding="utf-8"))
    assert list(broken_promises(released, json.loads(json.dumps(surface())))) == []


@pytest.mark.parametrize(
    "today",
    [
        {},
        {"-d": {"choices": ["a"], "default": 1}},
        {"-d": {"choices": ["a", "b"], "default": 2}},
        {"-d": {"choices": ["a", "b"], "default": 1}, "-n": {"required": True}},
    ],
)
def test_a_broken_promise_is_seen(today):
    assert len(list(broken_promises({"-d": {"choices": ["a", "b"], "default": 1}}, today))) == 1
