import numpy as np
import pytest
from scipy import stats

from estimate3d.core import statistics
from estimate3d.core.options import Options


def test_textbook_constants():
    assert statistics.critical_w(0.001) == pytest.approx(3.29, abs=0.005)
    assert statistics.detectable_shift(0.001) == pytest.approx(4.13, abs=0.005)
    assert statistics.region_factor(2, np.array(np.inf), 0.95) == pytest.approx(2.4477, abs=1e-4)
    assert statistics.region_factor(2, np.array(10), 0.95) == pytest.approx(np.sqrt(2 * 4.103), abs=1e-3)


def test_tau_follows_its_beta_distribution():
    assert statistics.critical_tau(0.01, 12) ** 2 / 12 == pytest.approx(stats.beta.ppf(0.99, 0.5, 5.5))


def test_a_large_clean_network_seldom_shows_a_suspect():
    alpha = statistics.significance(np.array([20, 60_000]), Options())
    assert alpha[0] == 0.001
    assert (1 - alpha[1]) ** 60_000 == pytest.approx(0.95)


@pytest.mark.parametrize(("chi_square", "passed"), [(3.2, False), (3.3, True), (20.4, True), (20.5, False)])
def test_the_global_test_has_two_sides(chi_square, passed):
    assert statistics.GlobalTest(chi_square, 10, 0.95).passed == passed


def test_normality_agrees_with_scipy(random):
    values = random.standard_t(5, 200)
    assert statistics.normality(values) == pytest.approx(tuple(stats.jarque_bera(values)))


def test_an_ellipse_points_along_its_covariance():
    along = np.array([np.sin(0.5), np.cos(0.5), 0])
    ellipse = statistics.ellipses((np.eye(3) + 8 * np.outer(along, along))[None])
    assert np.ravel(ellipse) == pytest.approx([3, 1, 0.5])
