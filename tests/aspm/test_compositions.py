"""Random proportions, for simulated data sets and for closed-loop trials."""

import numpy as np
import pytest

from trl_assess.models.compositions import draw_proportions, scatter_proportions


def bell(classes, samples):
    heights = np.exp(-(np.linspace(-1, 3, classes) ** 2) / 2)
    return np.tile(heights[:, None] / heights.sum(), samples)


def residual_size(drawn, expected):
    seen = drawn > 0
    return np.sqrt(np.mean(drawn[seen] * np.log((drawn / expected)[seen]) ** 2))


@pytest.mark.parametrize(
    ("classes", "sigma"), [(2, 0.01), (3, 0.05), (13, 0.1), (100, 0.02), (100, 0.06)]
)
def test_residuals_are_the_size_that_the_likelihood_expects(classes, sigma):
    """The root mean square of the residuals of 2000 samples has a standard error under 2%."""
    expected, rng = bell(classes, 2000), np.random.default_rng(1)
    observed = scatter_proportions(expected, sigma, rng.standard_normal(expected.shape))
    for drawn in (observed, draw_proportions(expected, sigma, rng)):
        np.testing.assert_allclose(drawn.sum(axis=0), 1)
        assert residual_size(drawn, expected) == pytest.approx(sigma, rel=0.05)


def test_each_sample_has_its_own_sigma():
    expected, sigma = bell(13, 2000), np.repeat([0.02, 0.1], 1000)
    normal = np.random.default_rng(2).standard_normal(expected.shape)
    drawn = scatter_proportions(expected, sigma, normal)
    for half in (slice(1000), slice(1000, None)):
        size = residual_size(drawn[:, half], expected[:, half])
        assert size == pytest.approx(sigma[half][0], rel=0.05)


@pytest.mark.parametrize("p", [0.002, 0.3])
def test_two_classes_have_normal_noise_on_the_logit_however_wide(p):
    """The sd of 4000 draws has a standard error of 1.1%."""
    expected, rng = np.tile([[p], [1 - p]], 4000), np.random.default_rng(3)
    observed = scatter_proportions(expected, 0.1, rng.standard_normal(expected.shape))
    for first, second in (observed, draw_proportions(expected, 0.1, rng)):
        spread = np.log(first / second).std()
        assert spread == pytest.approx(0.1 * np.sqrt(2 / (p * (1 - p))), rel=0.04)


@pytest.mark.parametrize("absent", [0, 1])
def test_an_absent_class_is_never_seen(absent):
    expected = np.ones((2, 50))
    expected[absent] = 0
    assert not draw_proportions(expected, 0.1, np.random.default_rng(4))[absent].any()


@pytest.mark.parametrize("classes", [2, 40])
def test_without_noise_the_expected_proportions_are_observed(classes):
    expected = bell(classes, 3)
    np.testing.assert_array_equal(scatter_proportions(expected, 0.1, 0 * expected), expected)
