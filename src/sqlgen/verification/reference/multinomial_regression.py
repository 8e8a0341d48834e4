"""The reference for a multinomial regression, of which the logistic is the two-class case."""

from sqlgen.verification.reference.logistic_regression import expected_outputs

__all__ = ["expected_outputs"]
