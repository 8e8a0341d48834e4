"""Student's t for one significance level, as a table that a script interpolates in.

The arithmetic is decimal, because a platform's own sine could change a script's last digits.
"""

from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from math import prod
from typing import NamedTuple

# The logarithm of t is nearly a polynomial in 1 / df. One through these is right to 1e-10 for every
# whole df. Far in the tails that takes more of them.
_DEGREES = (1, 2, 3, 4, 5, 6, 8, 11, 16, 26, 60, 300)
_DEGREES_IN_TAILS = (*range(1, 11), 12, 15, 19, 26, 38, 62, 130, 600)
_TAILS = 0.005
_RIGHT_ANGLE = Decimal("1.570796326794896619231321691639751442098584699688")


class Entry(NamedTuple):
    """`weight` is the entry's in the barycentric formula."""

    df: int
    t: float
    weight: float


@cache
def t_table(significance: float) -> list[Entry]:
    degrees = _DEGREES if significance > _TAILS else _DEGREES_IN_TAILS
    weights = [
        Fraction(prod(Fraction(df * other, other - df) for other in degrees if other != df))
        for df in degrees
    ]
    largest = max(map(abs, weights))
    with localcontext(prec=45):
        return [
            Entry(df, _rounded(_quantile(significance, df)), _rounded(weight / largest))
            for df, weight in zip(degrees, weights, strict=True)
        ]


def _rounded(value: Decimal | Fraction | float) -> float:
    return float(f"{float(value):.14g}")


def _quantile(significance: float, df: int) -> Decimal:
    """With t = sqrt(df) tan(angle), the angle's density is cos^(df - 1).

    Its integral is concave, so Newton's method climbs to the answer from 0.
    """
    confidence, angle, step = 1 - Decimal(repr(significance)), Decimal(0), Decimal(1)
    while step > angle * Decimal("1e-20") * (_RIGHT_ANGLE - angle):
        sine, cosine = _sine(angle), _sine(_RIGHT_ANGLE - angle)
        area, whole, height = (angle, _RIGHT_ANGLE, 1) if df % 2 else (sine, Decimal(1), cosine)
        for power in range(3 - df % 2, df, 2):
            area = (height * cosine * sine + (power - 1) * area) / power
            whole, height = whole * (power - 1) / power, height * cosine * cosine
        step = (confidence * whole - area) / height
        angle += step
    return Decimal(df).sqrt() * _sine(angle) / _sine(_RIGHT_ANGLE - angle)


def _sine(angle: Decimal) -> Decimal:
    total = term = angle
    for power in range(3, 46, 2):
        term *= -angle * angle / (power * (power - 1))
        total += term
    return total
