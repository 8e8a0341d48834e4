"""The spec of a linear regression."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.fields import Name
from sqlgen.spec.regression import SolvedSpec


class LinearRegressionSpec(SolvedSpec):
    """Least squares, with standard errors, tests and intervals."""

    model: Literal["linear_regression"]
    standard_errors: Literal["classical", "hc1", "cluster"] = "classical"
    cluster_by: Name | None = Field(None, description="With standard_errors: cluster.")

    @property
    def cluster_column(self) -> str | None:
        return self.cluster_by

    @property
    def method(self) -> str:
        return "least_squares" if self.solver == "direct" else self.solver

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        clustered = self.standard_errors == "cluster"
        if clustered and not self.cluster_by:
            message = "clustered errors need 'cluster_by: COLUMN'."
            yield Conflict(("standard_errors",), message, ("cluster_by",))
        if self.cluster_by and not clustered:
            message = "this has no effect without 'standard_errors: cluster'."
            yield Conflict(("cluster_by",), message, ("standard_errors",))
        if self.l2 and self.standard_errors != "classical":
            message = "a ridge fit has no standard errors. Remove this key or 'l2'."
            yield Conflict(("standard_errors",), message, ("l2",))
        if not self.inference and self.standard_errors != "classical":
            message = (
                "'inference: false' leaves the standard errors out. Remove one of the two keys."
            )
            yield Conflict(("standard_errors",), message, ("inference",))
        if self.solver != "direct" and self.standard_errors != "classical":
            message = "only 'solver: direct' has standard errors. Remove one of the two keys."
            yield Conflict(("standard_errors",), message, ("solver",))
