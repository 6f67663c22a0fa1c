"""The real south coast catch and CPUE.

The expected values are from an independent program for the same model, and the tolerances are
half their last digit. Johnston and Butterworth's Table 2 has 0.34 and 0.40 for the projections.
"""

import numpy as np
import pytest
from aspm_helpers import needs_real_data, south_coast_fit

pytestmark = needs_real_data


def test_estimates():
    fit = south_coast_fit()
    assert fit.converged
    assert fit.n_parameters == 1
    assert fit.quantities["k_sp"].estimate == pytest.approx(7320, abs=0.5)
    assert fit.quantities["depletion_2006"].estimate == pytest.approx(0.338, abs=0.0005)
    assert fit.quantities["msy"].estimate == pytest.approx(403, abs=0.5)
    assert fit.components["cpue"].sigma == pytest.approx(0.148, abs=0.0005)


def test_ten_years_of_constant_catch():
    fit = south_coast_fit()
    model = fit.assessment.model
    values = model.parameters.unpack(np.tile(fit.mode.point, (2, 1)))
    stocks = model.operate(values, None)
    while stocks.year < 2016:
        stocks.fish(np.array([382.0, 325.0]))
    assert stocks.spawners() / values["k_sp"] == pytest.approx([0.339, 0.398], abs=0.0005)
