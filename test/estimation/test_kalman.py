import math

import numpy as np
import pytest

from minifleet.estimation import kalman

RANDOM = np.random.default_rng(0)
ROOT = RANDOM.normal(size=(5, 5))
P, F, H = ROOT @ ROOT.T, np.triu(RANDOM.normal(size=(5, 5))), RANDOM.normal(size=(3, 5))


def test_the_prediction_is_the_textbook_one():
    q = np.arange(5.0)
    assert kalman.predict(P, F, q) == pytest.approx(F @ P @ F.T + np.diag(q))


def test_measurements_one_by_one_and_all_at_once_give_the_textbook_update():
    z, r = np.array([0.5, -1.0, 2.0]), np.array([0.1, 0.2, 0.3])
    gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + np.diag(r))
    x, p = np.zeros(5), P.copy()
    for h, value, noise in zip(H, z, r, strict=True):
        kalman.update(x, p, h, value - h @ x, noise, math.inf)
    assert x == pytest.approx(gain @ z)
    assert p == pytest.approx(P - gain @ H @ P)
    assert kalman.update_many(P, H.T @ np.diag(1 / r) @ H) == pytest.approx(p)


@pytest.mark.parametrize("innovation", [1e3, math.nan])
def test_what_is_beyond_the_gate_changes_nothing(innovation):
    x, p = np.zeros(5), P.copy()
    assert not kalman.update(x, p, H[0], innovation, 0.1, 5.0) <= 25
    assert not x.any() and (p == P).all()


def test_the_noise_is_learnt_despite_drift_and_outliers():
    samples = np.random.default_rng(1).normal(0, 0.005, 2000) + np.linspace(0, 1, 2000)
    samples[::50] += 1.0
    noise, history = 0.001, []
    for step in np.diff(samples):
        history.append(noise := kalman.adapted_noise(noise, step, 0.001))
    assert np.mean(history[200:]) == pytest.approx(0.005, rel=0.15)
