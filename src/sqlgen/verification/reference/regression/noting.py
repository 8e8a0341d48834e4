"""What a regression should note about its fit, and about the rows that it scores."""

from collections import Counter

import numpy as np

from sqlgen.spec.glm import GlmSpec
from sqlgen.spec.regression import RegressionSpec
from sqlgen.verification.reference.notes import Notes
from sqlgen.verification.reference.regression.design import MISSING, Frame, Key
from sqlgen.verification.reference.regression.families import Family
from sqlgen.verification.reference.regression.group_model import GroupModel


def lacking_terms(spec: RegressionSpec, frame: Frame, row: int) -> list[str]:
    """The features and categoricals for lack of which the row can be neither fitted nor scored."""
    if spec.missing == "impute":
        return []
    names = [term.name for term, x in zip(spec.features, frame.x[row], strict=True) if np.isnan(x)]
    levels = zip(spec.categorical, frame.levels[row], strict=True)
    return names + [t.name for t, level in levels if level is None and spec.method != "group_by"]


def lacking_columns(spec: RegressionSpec, frame: Frame, row: int) -> list[str]:
    y = float(frame.y[row])
    has_number = Family(spec).allows(y) if isinstance(spec, GlmSpec) else not np.isnan(y)
    others = [
        (spec.target_name, frame.labels[row] is None and not has_number),
        (spec.exposure_column, not frame.exposure[row] >= 1e-40),
        (spec.weights, np.isnan(frame.w[row])),
        (spec.absorbed_column, frame.values[row] is None),
        (spec.cluster_column, None in frame.others[row]),
        *zip(spec.test_keys, [key is None for key in frame.test_keys[row]], strict=True),
    ]
    names = lacking_terms(spec, frame, row) + [name for name, lacks in others if name and lacks]
    return list(dict.fromkeys(names))


def note_fit(notes: Notes, key: Key, model: GroupModel) -> None:
    spec, group, coding = model.spec, model.group, model.group.coding
    active = [coding.active(group.frame.levels[row]) for row in group.rows]
    counts = Counter(term for terms in active for term in terms)
    for term, count in counts.items():
        if term.level == MISSING and spec.missing == "impute":
            notes.add(key, "imputed_values", term.name, count)
        if coding.fixed.get(term):
            notes.add(key, "separated_level", term.text, count)
        if spec.target_kind == "class" and model.status == "separated" and not spec.l2:
            seen = {y for y, terms in zip(group.labels, active, strict=True) if term in terms}
            notes.add(
                key, "separated_level", term.text, count * (len(seen) < len(set(group.labels)))
            )
    for position, limit in coding.feature_limits.items():
        is_void = limit.base is None and model.status == "separated"
        count = len(group.rows) if is_void else int(limit.marked.sum())
        notes.add(key, "separated_level", spec.feature_names[position], count)
    for term, is_kept in zip(coding.terms, model.kept, strict=True):
        if model.beta is not None and not (is_kept or spec.has_penalty or coding.fixed.get(term)):
            notes.add(key, "dependent_term", term.text, len(group.rows))
    for doubt in model.doubts:
        notes.add(key, *doubt)


def note_row(
    notes: Notes, code: str, spec: RegressionSpec, model: GroupModel | None, frame: Frame, row: int
) -> None:
    """Why the row has no score. A test row gets no note beyond that."""
    key, is_test = frame.keys[row], code == "unscored_test_rows"
    for name in lacking_terms(spec, frame, row):
        notes.add(key, code, name, cause="missing")
    if spec.exposure_column and np.isnan(frame.exposure[row]):
        notes.add(key, code, spec.exposure_column, cause="exposure")
    if model is None or model.beta is None:
        if spec.group_by or not is_test:
            notes.add(key, code, ", ".join(spec.group_by) or spec.target_name, cause="no model")
        return
    coding, absorbed = model.group.coding, model.group.absorbed
    is_new = absorbed is not None and frame.values[row] not in absorbed.places
    if is_new and None not in frame.levels[row] and not (is_test and spec.missing == "impute"):
        fate = code if spec.missing == "skip" else "unseen_level"
        notes.add(key, fate, str(spec.absorbed_column), cause="absorbed")
    if not is_test and None not in frame.levels[row]:
        for name in model.group.limits_marking(frame, row):
            notes.add(key, "separated_level", name)
    for term in coding.active(frame.levels[row]):
        if term not in coding.known and spec.missing == "skip":
            notes.add(key, code, term.name, cause="unseen")
        elif is_test:
            continue
        elif term not in coding.known:
            notes.add(key, "unseen_level", term.name)
        elif term.level == MISSING and spec.missing == "impute":
            notes.add(key, "imputed_values", term.name)
        if coding.fixed.get(term) and not is_test:
            notes.add(key, "separated_level", term.text)
