"""The parts of the default method, against Gaussian algebra with dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.ndimage import convolve1d, gaussian_filter1d
from scipy.stats import spearmanr

from nusecho import Axis, Frame, Operator, Schedule
from nusecho.schedules import generate
from nusecho_plugins.solvers.bayes.evidence import Prior, first_sources, learn
from nusecho_plugins.solvers.bayes.expectation import expected_variances
from nusecho_plugins.solvers.bayes.features import Features, evidence_for, features_of
from nusecho_plugins.solvers.bayes.groups import Groups
from nusecho_plugins.solvers.bayes.line_shape import LineShape
from nusecho_plugins.solvers.bayes.neighbours import blur_matrix, estimate_blur, noise_gain
from nusecho_plugins.solvers.bayes.one_axis import learn_directly
from nusecho_plugins.solvers.bayes.posterior import Posterior
from nusecho_plugins.solvers.bayes.rule import correct, shipped_weights
from nusecho_plugins.solvers.bayes.solver import Bayes
from nusecho_plugins.solvers.common.covariance import Bank
from support import analytic, distance, problem_of

SCHEDULE = generate(24, 10)


def bank_of(real=True, direct=True, rates=(0.5, 2, 9, 1), schedule=SCHEDULE):
    frame = Frame(schedule=schedule, axes=(Axis(),), size=(24,), cells=(96,), envelope=())
    envelopes = np.exp(-np.outer(rates, np.arange(24) / 24))
    return Bank([Operator(replace(frame, envelope=(one,)), [real]) for one in envelopes], 100 * direct)


def atoms_of(bank):
    """Return the signals of all atoms on the whole grid, and at the samples, where their mean length is 1."""
    whole = np.vstack([one.synthesize(np.eye(one.atoms, dtype=np.float32)) / one.gain for one in bank.operators])
    return whole.astype(float), whole[:, bank.first.frame.schedule.rows()].astype(float)


def covariance(bank, w):
    """Return that of the whole signal, whose atoms have the variances (bank, cells)."""
    whole, _ = atoms_of(bank)
    return whole.T * bank.first.spread(w).ravel() @ whole


def some_variances(groups, bank, seed=0):
    rng = np.random.default_rng(seed)
    shape = (groups, len(bank.operators), bank.cells)
    return (0.01 + 60 * rng.random(shape) * (rng.random(shape) < 0.01)).astype(np.float32)


def grouped(bank, data, width):
    return Groups.of([(bank, data)], np.arange(len(data)), np.ones(len(data), bool), width)


def drawn(bank, w, noise, count, seed=1):
    """Return the samples of so many signals from a prior."""
    rng, (_, atoms) = np.random.default_rng(seed), atoms_of(bank)
    signals = rng.standard_normal((count, len(atoms))) * np.sqrt(bank.first.spread(w).ravel()) @ atoms
    return (signals + np.sqrt(noise) * rng.standard_normal(signals.shape)).astype(np.float32)


@pytest.mark.parametrize("real", [True, False])
def test_the_evidence_is_the_gradient_of_the_likelihood(real):
    bank, noise = bank_of(real), np.array([1.5, 0.7, 3])
    w, data = some_variances(3, bank), np.random.default_rng(1).normal(0, 3, (8, 2, bank.rows)).astype(np.float32)
    found, (_, atoms) = evidence_for(grouped(bank, data, 2), w, noise), atoms_of(bank)
    for g, y in enumerate(np.split(data.reshape(16, -1), [6, 12])):
        inverse = np.linalg.inv(atoms.T * bank.first.spread(w[g]).ravel() @ atoms + noise[g] * np.eye(bank.rows))
        c, d = y @ inverse @ atoms.T, np.sum(atoms @ inverse * atoms, axis=1)
        assert distance(found.found[g], bank.first.pool(np.sum(c**2, axis=0).reshape(4, -1))) < 1e-3
        assert distance(found.expected[g], len(y) * bank.first.pool(d.reshape(4, -1))) < 1e-3
        assert found.signed[g] == pytest.approx(c.sum(axis=0).reshape(4, -1) if real else 0, abs=0.01)
        assert found.missed[g] == pytest.approx(np.sum((y @ inverse) ** 2), rel=1e-3)
        assert found.allowed[g] == pytest.approx(len(y) * np.trace(inverse), rel=1e-3)


@pytest.mark.parametrize("direct", [True, False])
def test_the_signal_and_its_drawn_errors_are_those_of_the_gaussian_posterior(direct):
    bank, points, rows = bank_of(direct=direct), np.arange(5, 8), SCHEDULE.rows()
    weights = np.array([[1, 0], [0, 0], [0, 1]], np.float32)
    prior = Prior(some_variances(2, bank), np.array([3.0, 0.8]), weights, [], final=direct)
    posterior = Posterior(bank, prior, points, np.eye(3, dtype=np.float32), thermal=1.0)
    y = np.random.default_rng(1).normal(0, 3, (3, bank.rows)).astype(np.float32)
    mean, errors = posterior.mean(y), np.array(list(posterior.errors(600)))
    assert not mean[1].any()
    assert not errors[:, 1].any()
    for point in (0, 2):
        (w,), (noise,) = prior.at(bank, slice(point, point + 1))
        whole = covariance(bank, w)
        gain = whole[:, rows] @ np.linalg.inv(whole[np.ix_(rows, rows)] + noise * np.eye(len(rows)))
        # Noise beyond the thermal is in the gaps too.
        variances = np.diag(whole - gain @ whole[rows]) + max(noise - 1, 0)
        assert distance(mean[point], gain @ y[point]) < 0.01
        assert distance(errors[:, point].var(axis=0), variances) < 0.09


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("power", "factor"), [(1e-3, 1 / 4), (2, (4 + 1 / 4) / 2), (1e4, 4)])
def test_a_line_is_raised_or_lowered_by_its_power_over_the_noise(real, power, factor):
    bank, noise = bank_of(real, direct=False, rates=(1,)), 5.0
    sources = np.zeros((1, 1, bank.cells), np.float32)
    sources[0, 0, 0] = power * noise / bank.first.parts
    w = Prior(sources, np.array([noise]), np.ones((1, 1), np.float32), []).at(bank, slice(1))[0][0, 0]
    assert np.flatnonzero(w).tolist() == [0, 1, 95]
    assert w[1] == pytest.approx(w[95])
    assert w[0] > 2 * w[1]
    assert w.sum() / sources.sum() == pytest.approx(factor, rel=0.15)


@pytest.mark.parametrize("direct", [True, False])
def test_the_prior_that_is_learned_has_the_peaks_of_the_one_that_made_the_data(direct):
    bank, noise = bank_of(direct=direct, schedule=Schedule.full(24)), 4.0
    w = np.zeros((4, bank.cells), np.float32)
    w[3, [20, 70]] = 3000, 600
    data = drawn(bank, w, noise, 96).reshape(24, 4, -1)
    groups = grouped(bank, data, 2)
    prior = learn_directly(groups, LineShape(), 1, 12, None) if direct else learn(groups, 1, 12, None)
    learned = prior.sources.sum(axis=1).mean(axis=0)
    assert learned[18:23].sum() + learned[68:73].sum() > 0.9 * learned.sum()
    assert learned[18:23].sum() / learned[68:73].sum() == pytest.approx(5, rel=0.5)
    # Weak atoms everywhere look like noise, and take a part of it.
    assert noise / 3 < np.median(prior.noise) < noise
    assert np.sqrt(noise) / 3 < prior.history[-1] < np.sqrt(noise)


def test_planes_with_other_schedules_each_add_their_peaks_to_the_prior():
    banks = [bank_of(direct=False, rates=(1,), schedule=generate(24, 14, seed=seed)) for seed in (0, 1)]
    variances = 3000 * np.eye(96, dtype=np.float32)[[20, 70], None]
    planes = [(bank, drawn(bank, w, 1, 48).reshape(12, 4, -1)) for bank, w in zip(banks, variances, strict=True)]
    learned = learn(Groups.of(planes, np.arange(12), np.ones(12, bool), 2), 1, 12, None).sources.sum(axis=(0, 1))
    assert [learned[18:23].sum(), learned[68:73].sum()] / learned.sum() == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("companion", [False, True])
def test_the_first_prior_has_the_energy_of_the_data_at_their_peaks_and_at_the_companions(real, companion):
    bank = bank_of(real)
    ours, theirs = (analytic((24,), [[place]], np.full((6, 1), 7)) for place in (0.25, 0.75))
    groups = grouped(bank, ours[:, None, SCHEDULE.rows()], 2)
    expected = expected_variances(bank, groups, [2 * theirs]) if companion else None
    sources, energy = first_sources(groups, expected), np.sum(ours[0, SCHEDULE.rows()] ** 2)
    assert bank.first.parts * sources.sum(axis=(1, 2)) == pytest.approx(energy, rel=1e-3)
    assert sources.sum(axis=1).argmax(axis=1).tolist() == [72 if companion else 24] * 2
    if companion:
        assert bank.first.parts * expected.sum(axis=(1, 2)) == pytest.approx(4 * energy, rel=1e-3)
        assert expected[..., 68:77].sum() > 0.95 * expected.sum()
        assert sources[..., 20:29].sum() > 0.1 * sources.sum()
        assert first_sources(groups, 1e-5 * expected) == pytest.approx(
            first_sources(groups, None), abs=1e-3 * float(energy)
        )


def test_groups_carry_a_slope_along_the_direct_axis_back_to_their_points():
    bank, points = bank_of(), np.arange(10, 100)
    data = np.sqrt(points, dtype=np.float32)[:, None, None] * np.ones((1, 2, bank.rows), np.float32)
    groups, inner = Groups.of([(bank, data)], points, points < 90, 2), slice(25, 55)
    assert (groups.vectors.sum(), groups.vectors[0]) == (2 * 80, 2 * 2)
    assert groups.energy[1:] == pytest.approx(bank.rows * groups.centres[1:])
    assert groups.level[8:-8] == pytest.approx(groups.centres[8:-8], rel=1e-3)
    for weights in (groups.interpolation(), groups.to_points()):
        assert (weights @ groups.centres)[inner] == pytest.approx(points[inner], abs=0.1)
        assert weights.sum(axis=1) == pytest.approx(1.0 * (points < 90))
    assert np.flatnonzero(groups.within(groups.numbers == 9, 2)).tolist() == [4, 5, 6, 7, 8]


def features(bank, data, w, noise, floor=1.0, width=2, shape=None):
    groups, noise = grouped(bank, data, width), noise + np.zeros(len(w))
    evidence = evidence_for(groups, w, noise)
    return features_of(groups, shape or LineShape(), evidence, w, noise, floor + 0 * noise, groups.smoothing(15))


def test_each_input_of_the_rule_rises_with_what_it_stands_for():
    """The weights were trained on these inputs, in this order."""
    bank, rng = bank_of(), np.random.default_rng(2)
    w, noise = rng.lognormal(-3, 1.5, (8, 4, bank.cells)).astype(np.float32), rng.uniform(1, 9, 8)
    peak = analytic((24,), [[0.3]], rng.uniform(2, 6, (8, 1)))[:, None, SCHEDULE.rows()]
    data = peak + rng.standard_normal((8, 3, bank.rows), np.float32)
    found, (_, atoms), of_groups = features(bank, data, w, noise, width=0), atoms_of(bank), []
    for y, variances, level, inputs in zip(data, w, noise, found.of_points, strict=True):
        of_signal = atoms.T * variances.ravel() @ atoms
        inverse = np.linalg.inv(of_signal + level * np.eye(bank.rows))
        c, d = (y @ inverse @ atoms.T).reshape(3, 4, -1), np.sum(atoms @ inverse * atoms, axis=1).reshape(4, -1)
        mean, steps = np.sum(variances * c, axis=(0, 1)), np.sum(c**2, axis=0) / d
        significance = c.sum(axis=0) / np.sqrt(d)
        meanings = [*steps, *steps, *(variances * d), variances.sum(axis=0), mean, abs(mean), *significance[[0, -1]]]
        assert min(spearmanr(*pair)[0] for pair in zip(inputs, meanings, strict=True)) > 0.99
        freedom, noise_step = np.trace(of_signal @ inverse), np.sum((y @ inverse) ** 2) / np.trace(inverse)
        of_groups.append([freedom, noise_step, level, np.mean(y**2) / level])
    assert np.array_equal(np.argsort(found.of_groups[:, :4], axis=0), np.argsort(of_groups, axis=0))


def test_the_rule_is_told_the_kind_of_spectrum_the_line_shape_and_the_rows():
    def told(shape=None, **kind):
        bank = bank_of(**kind)
        data = np.ones((1, 1, bank.rows), np.float32)
        return features(bank, data, some_variances(1, bank), 2, shape=shape).of_groups[0, -4:]

    changed = [
        told(real=False),
        told(LineShape(gaussian=True)),
        told(LineShape(modulation=1.5)),
        told(schedule=generate(24, 9)),
    ]
    assert np.array_equal(np.sign(changed - told()), np.eye(4))


@pytest.mark.parametrize("scale", [-1, 30])
def test_the_rule_sees_neither_the_sign_nor_the_scale_of_the_data(scale):
    bank = bank_of()
    w = some_variances(3, bank)
    data = drawn(bank, w[0], 2, 9)[:, None]
    first, second = features(bank, data, w, 2), features(bank, scale * data, scale**2 * w, 2 * scale**2, scale**2)
    assert second.of_points == pytest.approx(first.of_points, abs=0.01)
    assert second.of_groups == pytest.approx(first.of_groups, abs=0.01)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("factor", [1, 3])
def test_the_evidence_asks_for_the_factor_by_which_the_prior_is_too_low(real, factor):
    bank = bank_of(real)
    w = some_variances(1, bank)
    found = features(bank, drawn(bank, factor * w[0], factor * 2, 1500).reshape(3, 500, -1), w, 2)
    assert np.exp(found.step) == pytest.approx(factor, rel=0.15)
    assert np.exp(found.noise_step) == pytest.approx(factor, rel=0.04)


@pytest.mark.parametrize("cells", [32, 30])
def test_the_rule_is_the_network_written_with_convolutions(cells):
    rng, weights = np.random.default_rng(0), shipped_weights()
    sizes = {name: matrix.shape[-1] for name, matrix in weights.items()}
    points, memory = (rng.normal(0, 1, (5, sizes[name], cells)) for name in ("of_points", "of_memory"))
    given = Features(points, rng.normal(0, 1, (5, sizes["of_groups"])), points[:, :4], rng.normal(0, 1, 5))
    near, far = rng.dirichlet(np.ones(5), (2, 5))

    def beside(values, *distances):
        return [convolve1d(values, [1, *[0] * (2 * k - 1), 1], mode="wrap") for k in distances]

    def layer(name, *inputs):
        return np.einsum("oi,gic->goc", weights[name], np.concatenate(inputs, axis=1))

    hidden = layer("of_points", points) + layer("of_groups", given.of_groups[..., None]) + layer("of_memory", memory)
    hidden = hidden.clip(0)
    pooled = hidden.take(range(32), 2, mode="wrap").reshape(5, -1, 8, 4).mean(axis=3)
    close, distant = np.tensordot(near, pooled, 1), np.tensordot(far, pooled, 1)
    coarse = layer("coarse", pooled, *beside(pooled, 1, 2, 3, 4, 6), close, distant) + weights["coarse_bias"]
    coarse += layer("of_whole", np.sqrt(np.mean(distant**2, axis=2, keepdims=True) + 1e-3))
    fine = layer("fine", hidden, *beside(hidden, 1, 3), np.tensordot(near, hidden, 1)) + weights["fine_bias"]
    fine = (fine + layer("of_coarse", coarse.clip(0))[..., np.arange(cells) // 4]).clip(0)
    output, (of_step, of_noise) = layer("output", fine) + weights["output_bias"], weights["evidence"]
    got = correct(weights, given, memory, near, far)
    assert got.sources == pytest.approx((of_step * given.step + output[:, :4]).clip(-5, 5), abs=1e-6)
    assert got.final == pytest.approx(output[:, 4:8].clip(-5, 5), abs=1e-6)
    assert got.noise == pytest.approx((of_noise * given.noise_step + output[:, 8].mean(axis=1)).clip(-5, 5), abs=1e-6)


@pytest.mark.parametrize("width", [1.0, 2.5])
def test_sharpening_undoes_most_of_a_known_blur_and_knows_what_it_does_to_the_noise(width):
    white = np.random.default_rng(0).standard_normal((300, 256), np.float32)
    smooth = 30 * gaussian_filter1d(white, width, axis=0)
    blur = estimate_blur(problem_of(smooth, 100), width)
    matrix = blur_matrix(np.arange(300), blur)
    assert matrix == pytest.approx(toeplitz(np.pad(blur, (0, 300 - len(blur)))))
    assert matrix[150].sum() == pytest.approx(1, abs=0.03)
    sharp = np.linalg.solve(matrix, smooth)[30:-30]
    before, after = (np.corrcoef(data[:-1].ravel(), data[1:].ravel())[0, 1] for data in (smooth, sharp))
    # Gaussian lines of a width s have a correlation of exp(-1 / 4 s^2).
    assert 0.3 < np.sqrt(np.log(before) / np.log(after)) < 0.75
    want = np.linalg.solve(matrix, white)[30:-30].var()
    assert noise_gain(problem_of(white, 100), blur) == pytest.approx(want, rel=0.1)


def test_the_shapes_are_a_lorentzian_a_gaussian_and_a_doublet():
    x = np.linspace(0, 1, 20)
    two_lines = np.mean(np.exp(np.outer([-3j * np.pi - 1, 3j * np.pi - 1], x)), axis=0)
    assert LineShape(2.0).envelope(x) == pytest.approx(np.exp(-2 * x))
    assert LineShape(2.0, gaussian=True).envelope(x, 0.25) == pytest.approx(np.exp(-(x**2) / 2))
    assert LineShape(2.0, modulation=1.5).envelope(x, 0.5) == pytest.approx(two_lines.real)


def test_an_extension_makes_the_atoms_longer_but_no_narrower():
    solver, problem = Bayes(decay=(2.0,), shape=LineShape(2.0, modulation=1.5)), problem_of(np.ones((1, 48)), 10)
    usual, longer = (solver._bank(replace(problem, size=(size,))).operators for size in (24, 72))
    for short, long in zip(usual, longer, strict=True):
        assert long.frame.envelope[0][:24] == pytest.approx(short.frame.envelope[0])
