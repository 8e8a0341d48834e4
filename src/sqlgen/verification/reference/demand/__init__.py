"""The demand engine in NumPy. It follows the templates' method, so it proves their translation."""

from sqlgen.demand.grains import Term
from sqlgen.spec.demand import DemandSpec
from sqlgen.verification.reference.demand.blend import Blend
from sqlgen.verification.reference.demand.driver_values import find_closings
from sqlgen.verification.reference.demand.lives import Life, lives_of
from sqlgen.verification.reference.demand.outliers import outlier_weights
from sqlgen.verification.reference.demand.slopes import fit_slopes
from sqlgen.verification.reference.demand.subject import Subject, grouped
from sqlgen.verification.reference.demand.term import fit_term


def fit_together(subjects: list[Subject], spec: DemandSpec) -> list[Blend]:
    """The runs of one origin."""
    if spec.is_alone and subjects[1:]:
        return [blend for subject in subjects for blend in fit_together([subject], spec)]
    find_closings(subjects)
    lives = lives_of(subjects, spec)
    # A lifted run has no factors to share.
    for peers in grouped(lives, lambda life: life if life.subject.lift else life.grain):
        _fit_effects(peers, spec)
    return [Blend(life) for life in lives]


def _fit_effects(peers: list[Life], spec: DemandSpec) -> None:
    has_terms = any(grain.terms for grain in spec.grains)
    turns = peers[0].grain.turns if has_terms or spec.drivers else [(Term("", 0), True)]
    for term, judges in turns:
        for life in peers if judges else ():
            life.trust = outlier_weights(life)
        if spec.drivers:
            fit_slopes(peers, spec)
        if has_terms:
            fit_term(peers, term, spec)
