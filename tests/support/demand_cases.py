"""Running the specs in tests/models/demand_cases, and reading their results."""

import yaml

import sqlgen
from tests.support.specs import ROOT, by, column, noted

CASES = ROOT / "tests" / "models" / "demand_cases"


def run(target, name, **keys):
    spec = yaml.safe_load((CASES / name / "model.yaml").read_text()) | keys
    for source in spec.values():
        if isinstance(source, dict) and "file" in source:
            source["file"] = str(CASES / name / source["file"])
    spec = sqlgen.load({key: value for key, value in spec.items() if value is not None})
    target.load(spec)
    return target.run(spec)


def paths(found, key="s"):
    return {name: column(rows, "forecast") for name, rows in by(found["forecast"], key).items()}


def points(found, key, name="order_point"):
    return {row[key]: row[name] for row in found["policy"]}


def codes(found, *key):
    return {note[-3] for note in noted(found["notes"]) if note[: len(key)] == key}
