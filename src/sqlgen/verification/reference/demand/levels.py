"""The levels of the drivers that are categories."""

from collections import Counter

import numpy as np

from sqlgen.demand import tuning
from sqlgen.engines.duckdb import DuckDB
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.data import Array, Rows


class Levels:
    """`numbers` has each label's level, by driver. `names` has those of the readings in use."""

    def __init__(self, spec: DemandSpec, database: DuckDB) -> None:
        self._readings = spec.readings
        self.numbers: dict[int, dict[str, int]] = {}
        self.names: dict[int, str] = {}
        for j, driver in enumerate(spec.drivers, 1):
            if driver.kind != "category":
                continue
            counts = Counter({driver.blank: 10**15} if driver.default is not None else {})
            for facts in (facts for facts in spec.facts if j in facts.values):
                rows = Rows(database, facts.source, plain=[], text=[facts.values[j]], numbers=[])
                for [label] in rows.text:
                    counts[driver.blank if label is None else label] += not facts.is_plan
            labels = sorted(counts, key=lambda label: (-counts[label], label))
            self.numbers[j] = {label: min(n, tuning.LEVELS - 1) for n, label in enumerate(labels)}
            if labels[tuning.LEVELS :]:
                labels[tuning.LEVELS - 1] = "(other)"
            for own in self._readings:
                if own.driver is driver and own.level < len(labels):
                    self.names[own.j] = f"{driver.name}={labels[own.level]}"

    def flags(self, j: int, labels: list[str | None]) -> dict[int, Array]:
        driver = self._readings[j - 1].driver
        levels = np.array([self.numbers[j][driver.blank if x is None else x] for x in labels])
        return {r.j: 1.0 * (levels == r.level) for r in self._readings if r.driver is driver}
