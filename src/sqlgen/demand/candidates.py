"""The simple forecasts that the engine blends."""

from typing import NamedTuple

from sqlgen.demand import tuning


class Candidate(NamedTuple):
    """`haste` is the share of its last error that it takes in, and `carried` the share that it
    carries into all later steps. A profile repeats the cycle of that number, and `flat` is the
    candidate whose level stands in for its own."""

    name: str
    haste: float
    carried: float
    profile: int | None = None
    flat: str | None = None

    @property
    def penalty(self) -> float:
        drifts = self.name.startswith("drifting")
        return round(tuning.CAUTION * (self.haste + tuning.DRIFT_HASTE * drifts), 4)


def candidates_for(n_profiles: int) -> list[Candidate]:
    hastes = [round(1 - fade, 6) for fade in tuning.LEVEL_FADES]
    found = [
        Candidate(f"{kind}{n}", haste, haste)
        for n, haste in enumerate(hastes, 1)
        for kind in ("flat", "drifting")
    ]
    found.append(Candidate("growing", hastes[1], hastes[1]))
    return found + [
        # An error comes back only in its own season.
        Candidate(
            f"profile{p + 1}_{n}", round(1 - fade, 6), round((1 - fade) / 4, 6), p, f"flat{n + 1}"
        )
        for p in range(n_profiles)
        for n, fade in enumerate(tuning.PROFILE_FADES, 1)
    ]
