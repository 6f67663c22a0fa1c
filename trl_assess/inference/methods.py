"""Fit an assessment by the method that its spec names."""

from trl_assess.assessment import Assessment
from trl_assess.inference.mle import fit_mle
from trl_assess.inference.result import Fit


def estimate(assessment: Assessment) -> Fit:
    return fit_mle(assessment)
