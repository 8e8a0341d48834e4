"""The keys that hold rows out of a fit, and say how well it must do on them."""

from collections.abc import Iterator

from pydantic import Field

from sqlgen.errors import suggest
from sqlgen.spec.conflicts import Conflict, repeats
from sqlgen.spec.fields import Names, Section, Seed, Text

ERROR_METRICS = ("n", "rmse", "mae", "r_squared")
# Beyond any metric, since a script takes no number over 1e40.
_UNBOUNDED = 1e300


class HeldOut(Section):
    """Rows that stay out of the fit, to judge it."""

    SHORT_FORM = "fraction"

    fraction: float | None = Field(None, gt=0, lt=1, description="A random share of the rows.")
    seed: Seed | None = Field(None, description="Of that share. Default: the spec's, or 1.")
    by: Names = Field((), description="The key that alone decides a row's side, such as an id.")
    where: Text | None = Field(None, description="A SQL condition, in place of a fraction.")

    def conflicts(self) -> Iterator[Conflict]:
        if (self.fraction is None) == (self.where is None):
            yield Conflict(("test",), "give either 'fraction', such as 0.2, or 'where'.")
        elif self.where is not None:
            for key in ("seed", "by"):
                if getattr(self, key) not in (None, ()):
                    yield Conflict(("test", key), "this has no effect without 'fraction'.")
        yield from repeats([(("test", "by", i), name) for i, name in enumerate(self.by)])


class Bounds(Section):
    """What a metric must be on the held-out rows."""

    min: float | None = Field(None, ge=-1e100, le=1e100)
    max: float | None = Field(None, ge=-1e100, le=1e100)

    @property
    def lowest(self) -> float:
        return -_UNBOUNDED if self.min is None else self.min

    @property
    def highest(self) -> float:
        return _UNBOUNDED if self.max is None else self.max

    @property
    def wording(self) -> str:
        ends = (("at least", self.min), ("at most", self.max))
        return " and ".join(f"{words} {end:.12g}" for words, end in ends if end is not None)


def requirement_conflicts(require: dict[str, Bounds], known: tuple[str, ...]) -> Iterator[Conflict]:
    for name, bounds in require.items():
        if name not in known:
            message = f"this model has no such metric. {suggest(name, known)}"
            yield Conflict(("require", name), message, ("top_n",))
        elif not bounds.wording or bounds.lowest > bounds.highest:
            yield Conflict(("require", name), "give 'min', 'max', or both in that order of size.")
