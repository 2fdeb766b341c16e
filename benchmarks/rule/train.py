"""Train the rule with which `bayes` updates its prior along one axis, and write its weights to rule.json.

Usage: python benchmarks/rule/train.py [STEPS]        It needs PyTorch, and takes about ten minutes on two cores.

The updates of one_axis.py are written again here so that they can be differentiated. The loss is the error of the
spectrum of a simulated experiment. No measured spectrum takes part, so those of fidelity.py are a fair test.
"""

import json
import math
import multiprocessing
import sys
from pathlib import Path

import numpy as np
import torch
from simulated import experiment
from torch import nn

import nusecho
from nusecho.processing import Window
from nusecho_plugins.representations import Echo, Plain
from nusecho_plugins.solvers.bayes import rule
from nusecho_plugins.solvers.bayes.evidence import first_sources
from nusecho_plugins.solvers.bayes.groups import Groups, group_size
from nusecho_plugins.solvers.bayes.neighbours import blur_matrix
from nusecho_plugins.solvers.bayes.solver import Bayes

FEATURES, WIDTH, WORKERS, RATE = 18, 16, 2, 5e-3


def tensor(values, dtype=torch.float32):
    return torch.tensor(np.asarray(values), dtype=dtype)


class Example:
    """Some groups of a simulated experiment, prepared as the solver does it."""

    def __init__(self, seed):
        made, rng = experiment(seed), np.random.default_rng([seed, 1])
        noise, axis, self.times = rng.lognormal(0.03, 0.13), nusecho.Axis(), made.schedule.points[:, 0]
        data = (np.ascontiguousarray(made.full[:, self.times]).view(float) / noise).astype(np.float32)
        self.parts, (self.n,) = 1 + (rng.random() < 0.2), made.schedule.grid
        problem = nusecho.Problem(
            data=data, noise=1.0, points=np.arange(len(data)), schedule=made.schedule, axes=(axis,), size=(self.n,),
            direct=axis, direct_size=len(data), representation=(Echo, Plain)[self.parts - 1](),
        )  # fmt: skip
        solver = Bayes().prepare(problem)
        count = min((22 if len(self.times) < 40 else 16) * group_size(solver._reach), len(data))
        start, points = rng.integers(len(data) - count + 1), np.arange(count)
        blur, bank = blur_matrix(points, solver.blur), solver._bank(problem)
        y = np.linalg.solve(blur, data[start : start + count])
        self.groups = Groups.of([(bank, y[:, None])], points, points >= 0, solver._reach)
        self.y, self.blur, self.least = tensor(y, torch.float64), tensor(blur), 0.8 * solver.noise_gain
        self.truth, self.decay = tensor((made.signal / noise).view(float)[start : start + count]), solver.decay[0]
        self.edge, tops = max(1, min(int(2 * solver._reach), count // 4)), made.tops - [start, 0]
        self.tops = tuple(tops[(tops[:, 0] >= self.edge) & (tops[:, 0] < count - self.edge)].T)
        self.cells = bank.cells
        self._tables(np.array([operator.frame.envelope[0] for operator in bank.operators]))

    def _tables(self, envelopes):
        """Make the atoms, and the tables that take the transform of w to K."""
        t, part = np.repeat(self.times, 2), np.tile([0, 1], len(self.times))
        envelopes = envelopes / np.sqrt(np.sum(envelopes[:, t] ** 2, axis=1, keepdims=True) / 2)
        gains = (envelopes[:, t, None] * envelopes[:, None, t]).reshape(3, -1) * self.parts / 2
        self.tables = []
        for sign in (-1, 1) if self.parts == 1 else (-1,):
            lag, quarter = t[:, None] + sign * t, (part[:, None] + sign * part) % 4
            signs = np.where(quarter % 2, -np.sign(lag), 1) * np.where(quarter >= 2, -1, 1)
            index = torch.tensor((2 * abs(lag) + quarter % 2).ravel())
            self.tables.append((index, torch.tensor(gains * signs.ravel())))
        angles = 2 * np.pi * np.outer(t, np.arange(self.cells)) / self.cells - part[:, None] * np.pi / 2
        atoms = envelopes[:, t, None] * np.array([np.cos(angles), -np.sin(angles)])[: self.parts, None]
        self.atoms, self.envelopes = tensor(atoms.transpose(2, 0, 1, 3).reshape(len(t), -1)), tensor(envelopes)

    def covariance(self, w, noise):
        lags, rows = torch.view_as_real(torch.fft.rfft(w.double())).flatten(2), len(self.atoms)
        matrix = sum(lags.index_select(2, index) * gains for index, gains in self.tables).sum(1)
        return matrix.view(-1, rows, rows) + noise.double()[:, None, None] * torch.eye(rows)

    def diagonal(self, inverse):
        lags = torch.zeros(len(inverse), 3, self.cells + 2, dtype=torch.float64)
        for index, gains in self.tables:
            lags = lags.index_add(2, index, inverse.flatten(1)[:, None] * gains)
        lags = torch.view_as_complex(lags.view(len(inverse), 3, -1, 2))
        return (torch.fft.irfft(lags) * (self.cells / 2) + lags[..., :1].real / 2).float()

    def correlations(self, alpha):
        return (alpha @ self.atoms.to(alpha.dtype)).float().view(*alpha.shape[:2], self.parts, 3, -1)

    def signal(self, w, noise):
        """The posterior mean."""
        weights = self.groups.interpolation().T
        nearest = np.argsort(-weights, axis=1)[:, : np.count_nonzero(weights, axis=1).max()]
        alpha = torch.linalg.solve(self.covariance(w, noise), self.y[nearest].mT).mT
        h = (
            self.correlations(alpha)
            * w[:, None, None]
            * tensor(np.take_along_axis(weights, nearest, 1))[..., None, None, None]
        )
        parts = (torch.fft.rfft(h)[..., : self.n].conj() * self.envelopes).sum(3)
        signals = torch.view_as_real(sum(parts[:, :, k] * 1j**k for k in range(self.parts)))
        total = torch.zeros(len(self.y), 2 * self.n)
        return self.blur @ total.index_add(0, torch.tensor(nearest.ravel()), signals.flatten(0, 1).flatten(1))

    def loss(self, signal):
        """The squared error of the spectrum, of that with its strong peaks compressed, and of that at the tops."""
        window = Window().values(self.n) * np.where(np.arange(self.n), 1, 0.5)
        typical = window * np.exp(-self.decay * np.arange(self.n) / self.n)
        sigma = np.linalg.norm(window[self.times]) * typical.sum() / typical[self.times].sum()
        got, want = (
            torch.fft.fft(torch.view_as_complex(fid.view(len(fid), -1, 2)) * tensor(window), 2 * self.n).real / sigma
            for fid in (signal, self.truth)
        )
        inner, compressed = slice(self.edge, -self.edge), 4 * (torch.asinh(got / 4) - torch.asinh(want / 4))
        terms = [(0.45, (got - want)[inner], 0.1), (0.28, compressed[inner], 0.03), (0.27, compressed[self.tops], 0.3)]
        return sum(weight * torch.log(errors.square().mean() + floor) for weight, errors, floor in terms if len(errors))


def along(weights, values):
    return (weights @ values.flatten(1)).view(values.shape)


class Rule(nn.Module):
    """rule.py, within the loop of one_axis.py."""

    def __init__(self):
        super().__init__()
        self.first, self.second, self.last = (
            nn.Linear(FEATURES, WIDTH),
            nn.Linear(4 * WIDTH, WIDTH),
            nn.Linear(WIDTH, 7),
        )
        self.evidence = nn.Parameter(torch.ones(2))
        # It starts as the plain update of the evidence.
        self.last.weight.data *= 0.05
        self.last.bias.data *= 0

    def forward(self, example, steps):
        groups = example.groups
        smooth, near, wide = (tensor(groups.smoothing(width)) for width in (None, groups.size, 5 * groups.size))
        level = smooth @ tensor(groups.energy) / len(example.atoms)
        floor = example.least + 1e-9 * level
        # The cells are counted here by rising frequency from zero, and in the solver from the left edge.
        cells = example.cells // 2 - np.arange(example.cells)
        sources, noise = tensor(first_sources(groups, None)[..., cells]), floor + 0.01 * level
        for _ in range(steps):
            features, ratio, noise_ratio = self.features(example, along(smooth, sources), noise, floor, smooth, wide)
            hidden = torch.relu(self.first(features.mT))
            beside = [(hidden.roll(k, 1) + hidden.roll(-k, 1)) / 2 for k in (1, 3)]
            output = self.last(torch.relu(self.second(torch.cat([hidden, *beside, along(near, hidden)], 2)))).mT
            sources = sources * torch.exp((self.evidence[0] * ratio + output[:, :3]).clamp(-5, 5)) + 1e-12
            noise = noise * torch.exp((self.evidence[1] * noise_ratio + output[:, 6].mean(1)).clamp(-5, 3))
            noise = torch.maximum(noise, floor)
        return example.signal(along(smooth, sources) * torch.exp(output[:, 3:6].clamp(-4, 4)), noise)

    def features(self, example, w, noise, floor, smooth, wide):
        parts, rows, vectors = example.parts, len(example.atoms), tensor(example.groups.vectors)
        inverse = torch.linalg.inv(example.covariance(w, noise))
        alpha, trace = (
            (tensor(example.groups.planes[0].y).double() @ inverse).float(),
            inverse.diagonal(0, 1, 2).sum(1).float(),
        )
        d, c = torch.maximum(example.diagonal(inverse), 1e-7 * trace[:, None, None] / rows), example.correlations(alpha)
        found, expected, signed = c.square().sum((1, 2)), d * vectors[:, None, None], c[:, :, 0].sum(1) * (parts == 1)
        ratio = torch.log(along(smooth, found) / along(smooth, expected) + 0.01)
        noise_ratio = torch.log(smooth @ alpha.square().sum((1, 2)) / (smooth @ (trace * vectors)) + 0.01)
        height, mean = torch.log(w.sum(1) * parts / noise[:, None] + 0.01) / 4, (w * signed).sum(1)
        sign = smooth @ mean / torch.sqrt(smooth @ mean.square() + 4 * (noise * vectors)[:, None])
        majority = (wide @ (sign**3).sum(1) / (wide @ (sign.abs() ** 3).sum(1) + 1))[:, None]
        of_groups = [4 * (0.5 - noise * trace / rows), noise_ratio, torch.log(noise / floor) / 2]
        single = [
            *(height, 3 * sign * majority, 3 * sign * sign),
            2 * majority * torch.tanh(signed[:, 0] / torch.sqrt(4 * expected[:, 0])),
            *(value[:, None].expand_as(height) for value in of_groups),
            *(2 * wide @ height + 1, torch.full_like(height, parts - 1)),
        ]
        banked = [ratio, torch.log(w * d / parts + 1e-4) / 3 + 1.5, torch.log(found / expected + 0.05) / 1.5]
        return torch.cat([*banked, torch.stack(single, 1)], 1), ratio, noise_ratio

    def save(self):
        arrays = {
            name.replace(".weight", "").replace(".", "_"): value.double().numpy()
            for name, value in self.state_dict().items()
        }
        arrays["second"][:, WIDTH : 3 * WIDTH] /= 2  # rule.py adds the two neighbours
        rows = (f'"{name}": ' + json.dumps(a.round(4).tolist()).replace("], ", "],\n  ") for name, a in arrays.items())
        Path(rule.__file__).with_name("rule.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


def work(network, worker, steps):
    """The workers share the weights, and each takes its own steps on them."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    optimiser = torch.optim.Adam(network.parameters(), RATE, betas=(0.9, 0.98))
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * min(1, 0.05 + step / 60) * (1 - step / steps)
        example = Example(WORKERS * step + worker)
        dynamic_range = float(example.groups.energy.max()) / len(example.atoms) / example.least
        updates = min(8, 4 + math.ceil(max(0, math.log(dynamic_range / 3000, 4)))) - (step % 8 == 0)
        optimiser.zero_grad()
        example.loss(network(example, updates)).backward()
        if torch.isfinite(nn.utils.clip_grad_norm_(network.parameters(), 1.0)):
            optimiser.step()


if __name__ == "__main__":
    torch.manual_seed(0)
    network, steps = Rule().share_memory(), int(sys.argv[1]) if sys.argv[1:] else 2800
    workers = [multiprocessing.Process(target=work, args=(network, k, steps)) for k in range(WORKERS)]
    for process in workers:
        process.start()
    for process in workers:
        process.join()
    if any(process.exitcode for process in workers):
        sys.exit("a worker failed")
    network.save()
