"""INV and LS against the paper's propositions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, null_space
from support import complex_normal

from fdbss import FdbssError, stages

problems = st.integers(2, 7).flatmap(
    lambda d: st.tuples(st.just(d), st.integers(1, d - 1), st.integers(0, 1000))
)


def draw(d, m, seed):
    """A generator, a mixing matrix, a block scaling, and sources."""
    rng = np.random.default_rng(seed)
    scaling = block_diag(complex_normal(rng, m, m), complex_normal(rng, d - m, d - m))
    return rng, complex_normal(rng, d, d), scaling, complex_normal(rng, d, 200)


def covariance(signals):
    return signals @ signals.conj().T / signals.shape[1]


def orthogonal_to(signals, others):
    return signals - signals @ np.linalg.pinv(others) @ others


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-6 * np.abs(expected).max())


@given(problems)
def test_proposition_1_inv_is_consistent(problem):
    _, h, scaling, s = draw(*problem)
    for block in (slice(0, problem[1]), slice(problem[1], None)):
        close(
            stages.inv_transform(scaling @ np.linalg.inv(h), block) @ h @ s, h[:, block] @ s[block]
        )


@given(problems)
def test_proposition_2_inv_ignores_scaling(problem):
    _, w, scaling, _ = draw(*problem)
    block = slice(0, problem[1])
    close(stages.inv_transform(scaling @ w, block), stages.inv_transform(w, block))


@given(problems)
def test_proposition_3_ls_ignores_scaling(problem):
    _, w, scaling, x = draw(*problem)
    m, c = problem[1], covariance(x)
    close(stages.ls_transform((scaling @ w)[:m], c), stages.ls_transform(w[:m], c))


@given(problems)
def test_proposition_4_ls_is_consistent_for_uncorrelated_sources(problem):
    _, h, scaling, s = draw(*problem)
    m = problem[1]
    rows = (scaling @ np.linalg.inv(h))[:m]
    theoretical = h @ block_diag(covariance(s[:m]), covariance(s[m:])) @ h.conj().T
    close(stages.ls_transform(rows, theoretical) @ h @ s, h[:, :m] @ s[:m])
    s[m:] = orthogonal_to(s[m:], s[:m])
    close(stages.ls_transform(rows, covariance(h @ s)) @ h @ s, h[:, :m] @ s[:m])


@given(problems)
def test_proposition_5_they_agree_under_the_orthogonal_constraint_alone(problem):
    _, w, _, x = draw(*problem)
    m, c = problem[1], covariance(x)
    assert not np.allclose(stages.inv_transform(w, slice(0, m)), stages.ls_transform(w[:m], c))
    w[m:] = null_space(w[:m] @ c).conj().T
    close(stages.inv_transform(w, slice(0, m)), stages.ls_transform(w[:m], c))


@given(problems)
def test_proposition_6_ls_is_the_best_fit_to_the_noise_from_the_blocked_signals(problem):
    rng, h, _, noise = draw(*problem)
    steering, target = h[:, : problem[1]], complex_normal(rng, problem[1], 200)
    blocking = stages.blocking_matrix(steering)
    np.testing.assert_allclose(blocking @ steering, 0, atol=1e-12)
    close(blocking @ blocking.conj().T, np.eye(problem[0] - problem[1]))
    noise = orthogonal_to(noise, target)
    mixture = steering @ target + noise
    blocked = blocking @ mixture
    best = np.linalg.lstsq(blocked.T, noise.T)[0].T @ blocked
    close(stages.extract_noise(mixture, blocking), best)


@given(problems)
def test_ls_is_the_least_squares_projection(problem):
    _, w, _, x = draw(*problem)
    y = w[: problem[1]] @ x
    expected = np.linalg.lstsq(y.T, x.T)[0].T @ y
    close(stages.ls_transform(w[: problem[1]], covariance(x)) @ x, expected)


@pytest.mark.parametrize("power_ratio", [1, 4])
def test_predicted_errors_match_a_simulation(rng, power_ratio):
    d, m, samples, target, other = 6, 2, 2000, 1e-4, 3e-4
    spread = np.sqrt([1] * m + [power_ratio] * (d - m))[:, None]
    x = spread * complex_normal(rng, 300, d, samples)
    c = x @ x.conj().swapaxes(1, 2) / samples
    w = np.eye(d) + np.sqrt([target] * m + [other] * (d - m))[:, None] * complex_normal(
        rng, 300, d, d
    )

    def error(transforms):
        return np.sum(np.abs(transforms - np.diag(np.arange(d) < m)) ** 2) / 300

    inv = stages.predicted_inv_error(d, m, target, other)
    ls = stages.predicted_ls_error(d, m, target, power_ratio=power_ratio, samples=samples)
    assert error(stages.inv_transform(w, slice(0, m))) == pytest.approx(inv, rel=0.07)
    assert error(stages.ls_transform(w[:, :m], c)) == pytest.approx(ls, rel=0.07)


@pytest.mark.parametrize("size", [2, 3])
def test_image_transforms_give_every_source_at_every_microphone(rng, size):
    h, s = complex_normal(rng, 5, size, size), complex_normal(rng, 5, size, 20000)
    w, x = np.linalg.inv(h) * complex_normal(rng, 5, size, 1), h @ s
    expected = np.einsum("fck,fkt->fkct", h, s)
    c = stages.spatial_covariance(x)
    close(stages.image_transforms(w, c, "inv") @ x[:, None], expected)
    ls = stages.image_transforms(w, c, "ls") @ x[:, None]
    assert np.linalg.norm(ls - expected) < 0.03 * np.linalg.norm(expected)


@pytest.mark.parametrize("demixing", [[[1, -1], [1, -1]], [[0, 0], [0, 0]], [[1, 2, 0], [0, 1, 1]]])
def test_inv_images_sum_to_the_mixture_even_if_singular_or_wide(demixing):
    w = np.array([demixing], complex)
    identity = np.eye(w.shape[2])[None]
    transforms = stages.image_transforms(w, identity, "inv")
    assert np.abs(transforms).max() < 10
    close(transforms.sum(axis=1), identity)


def test_inv_refuses_part_of_a_matrix():
    with pytest.raises(FdbssError, match="ls_transform"):
        stages.inv_transform(np.ones((1, 3)), slice(0, 1))
