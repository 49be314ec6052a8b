"""The noise has the law that the charge assumes.

Private noise takes no seed. Each test of it fails a correct sampler less than once in a million runs.
"""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import wpinq_lab as wl
from wpinq_lab.privacy.curator.noise import PrivateNoise, RehearsalNoise

FALSE_ALARM = 1e-7
SESSIONS = pytest.mark.parametrize("make", [wl.Session, wl.Session.rehearsal], ids=["private", "rehearsal"])


def fits_laplace(noise, scale):
    return stats.kstest(noise, stats.laplace(scale=scale).cdf).pvalue > FALSE_ALARM


@SESSIONS
def test_real_and_empty_keys_get_laplace_noise_and_a_scale_30_percent_off_is_rejected(make):
    size = 15_000
    m = make().protect(dict.fromkeys(range(size), 7.5), budget=1).noisy_count(epsilon=0.2)
    real, empty = m._lookup(range(size)) - 7.5, m._lookup(range(size, 2 * size))
    for noise in (real, empty):
        assert fits_laplace(noise, 5)
        assert not fits_laplace(noise, 5 * 1.3) and not fits_laplace(noise, 5 * 0.7)
    assert stats.spearmanr(real, empty).pvalue > FALSE_ALARM


@SESSIONS
def test_no_two_measurements_share_noise(make):
    session = make()
    rows, other = (session.protect([name], budget=10, name=name) for name in ("rows", "other"))
    trusted = rows.select(wl.trusted(lambda row: row))
    made = [rows.noisy_count(epsilon=1), rows.noisy_count(epsilon=1, fresh=True), rows.noisy_count(epsilon=2)]
    made += [other.noisy_count(epsilon=1), trusted.noisy_count(epsilon=1), trusted.noisy_count(epsilon=1)]
    correlations = np.corrcoef([m._lookup(range(1000)) for m in made])
    assert np.abs(correlations - np.eye(len(made))).max() < 0.25


def test_private_sessions_differ_whatever_is_seeded():
    def value():
        np.random.seed(0)
        return wl.Session().protect(["a"], budget=1).noisy_count(epsilon=1)["a"]

    assert value() != value()


def test_a_rehearsal_depends_on_seed_measurement_and_key_but_not_on_order():
    def values(seed, order, warm_up):
        rows = wl.Session.rehearsal(seed).protect(["a"], budget=5)
        if warm_up:
            rows.noisy_count(epsilon=2)["a"]
        m = rows.noisy_count(epsilon=1)
        if warm_up:
            m.over(order)
        return {key: m[key] for key in order}

    assert values(3, ["a", 1, (2, 3)], False) == values(3, [(2, 3), 1, "a"], True)
    assert values(3, ["a"], False) != values(4, ["a"], False)
    assert values(None, ["a"], False) != values(None, ["a"], False)


@pytest.mark.parametrize("epsilon", [0.7, 0.1, 3, 1e-9, 1e9])
def test_opendp_agrees_that_the_scale_gives_no_more_than_epsilon(epsilon):
    from wpinq_lab.privacy.curator.noise import _laplace_mechanism

    scale = wl.Session().protect(["a"], budget=epsilon).noisy_count(epsilon=epsilon).scale
    assert Fraction(_laplace_mechanism(scale, 10**6).map(1.0)) <= Fraction(repr(epsilon))


@pytest.mark.parametrize("noise", [PrivateNoise(), RehearsalNoise(0)], ids=["private", "rehearsal"])
def test_the_choice_has_the_exponential_mechanism_s_law_and_not_permute_and_flip_s(noise):
    draws = 3500
    second = sum(noise.choose(np.array([0.0, 2.0]), 2.0, str(draw)) for draw in range(draws))
    assert stats.binomtest(second, draws, 1 / (1 + math.exp(-1))).pvalue > FALSE_ALARM
    assert stats.binomtest(second, draws, 1 - math.exp(-1) / 2).pvalue < FALSE_ALARM
