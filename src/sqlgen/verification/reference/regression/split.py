"""Which rows `test: {fraction}` holds out, by the rule that docs/metrics.md gives."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqlgen.spec.regression import RegressionSpec
from sqlgen.verification.reference.random import happens, hashes
from sqlgen.verification.reference.regression.design import Frame

BUCKETS = 65536


def held_out(spec: RegressionSpec, frame: Frame, usable: list[int]) -> NDArray[np.bool_]:
    if not (spec.test and spec.test.fraction):
        return frame.is_chosen
    if spec.test_keys:
        spellings = ["".join(f"{part}|" for part in key) for key in frame.test_keys]
        return happens(spec.test.fraction, spec.test_seed, hashes(spellings))
    width = len(spec.features)
    features = np.nan_to_num(frame.exact[:, :width])
    blend = np.zeros(len(features))
    for position, values in enumerate(features.T, 1):
        blend += round((position + 0.37) ** 0.5, 9) * values
    buckets = np.floor(BUCKETS * (blend - np.floor(blend))).astype(np.int64)
    sizes = Counter(buckets[usable].tolist())

    def values_of(row: int) -> tuple[Any, ...]:
        levels, count = frame.levels[row], len(spec.categorical)
        texts = [*frame.key_texts[row], *levels[:count], *frame.other_texts[row], frame.labels[row]]
        known = [(text is None, text or "") for text in texts]
        return (*known, *levels[count:], *features[row], *frame.exact[row, width:])

    places = np.zeros(len(features), dtype=np.int64)
    seen: Counter[int] = Counter()
    for row in sorted(usable, key=values_of):
        if sizes[bucket := int(buckets[row])] > 1 + 3 * len(usable) / BUCKETS:
            seen[bucket] += 1
            places[row] = seen[bucket]
    return happens(spec.test.fraction, spec.test_seed, buckets + 1, places)
