"""Train the rule with which `bayes` updates its prior along one axis, and write its weights to a file.

Usage: python benchmarks/rule/train.py WEIGHTS.json [--seed N] [--steps N]

It needs the extra `train` (pip install -e ".[train]"). The gradients go through the solver's own update, and the loss
is the error of the spectrum of a simulated experiment. No measured spectrum takes part.
"""

import argparse
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from differentiable import DifferentiableBank, tensor
from simulated import experiment
from threadpoolctl import threadpool_limits
from tqdm import trange

import nusecho
from nusecho.processing import Window
from nusecho_plugins.representations import Echo, Plain
from nusecho_plugins.solvers.bayes.groups import Groups, group_size
from nusecho_plugins.solvers.bayes.neighbours import blur_matrix
from nusecho_plugins.solvers.bayes.one_axis import State, advance, posterior_mean
from nusecho_plugins.solvers.bayes.solver import _LEAST_NOISE, Bayes

# The (outputs, inputs) of each of the rule's matrices.
SHAPES = {
    "of_points": (16, 17),
    "of_groups": (16, 9),
    "of_memory": (16, 8),
    "coarse": (16, 8 * 16),
    "of_whole": (16, 16),
    "of_coarse": (16, 16),
    "fine": (16, 4 * 16),
    "output": (9, 16),
}


# The largest learning rate, from which it falls to zero.
RATE = 4e-3
# The loss adds up three errors of the spectrum: plain, with its strong peaks compressed, and compressed at the tops
# of the peaks alone. Each has a weight, and a floor in units of the noise's variance, below which it hardly counts.
ERRORS = ((0.45, 0.1), (0.28, 0.03), (0.27, 0.3))
# The least squared error would leave weak peaks a fifth too low, so the loss also counts the share of their height
# that is lost. With weights of 0, 2.5 and 8 for that, the NOESY of weak.py had a bias of 22, 18 and 13 %, and the error
# on the references grew by 3 % in all.
LOST_HEIGHT = 8.0
# Peaks are weak between these heights, in standard deviations of the noise.
WEAK = (3.0, 30.0)


class Example:
    """Some groups of a simulated experiment, prepared as the solver does it."""

    def __init__(self, seed):
        made, rng = experiment(seed), np.random.default_rng([seed, 1])
        noise, axis, self.times = rng.lognormal(0.03, 0.13), nusecho.Axis(), made.schedule.points[:, 0]
        data = (np.ascontiguousarray(made.full[:, self.times]).view(float) / noise).astype(np.float32)
        self.n, (self.grid,) = made.signal.shape[1], made.schedule.grid
        problem = nusecho.Problem(
            data=data, noise=1.0, points=np.arange(len(data)), schedule=made.schedule, axes=(axis,), size=(self.n,),
            direct=axis, direct_size=len(data), representation=Plain() if rng.random() < 0.15 else Echo(),
        )  # fmt: skip
        self.solver = solver = Bayes()._with_estimates(problem)
        count = min(14 * group_size(solver._reach, solver._bank(problem)), len(data))
        start, points = rng.integers(len(data) - count + 1), np.arange(count)
        self.blur, self.bank = blur_matrix(points, solver.blur).astype(np.float32), solver._bank(problem)
        self.y = np.linalg.solve(self.blur, data[start : start + count])
        self.groups = Groups.of([(self.bank, self.y[:, None])], points, points >= 0, solver._reach)
        self.first = State.first(self.groups, _LEAST_NOISE * solver.noise_gain, None)
        self.truth = tensor((made.signal / noise).view(float)[start : start + count]).float()
        self.edge, tops = max(1, min(int(2 * solver._reach), count // 4)), made.tops - [start, 0]
        self.tops = tuple(tops[(tops[:, 0] >= self.edge) & (tops[:, 0] < count - self.edge)].T)

    def signal(self, weights, steps):
        """Return the solver's result after so many steps, as a tensor that knows its gradient."""
        bank, (plane,) = DifferentiableBank(self.bank), self.groups.planes
        groups = replace(self.groups, planes=[replace(plane, bank=bank)])
        state = replace(self.first, sources=tensor(self.first.sources), noise=tensor(self.first.noise))
        for _ in range(steps):
            state = advance(weights, groups, self.solver.shape, state, state.variances(groups, None))
        return self.blur @ posterior_mean(bank, state.prior(groups, None, []), self.y)

    def loss(self, signal):
        window = Window().values(self.n) * np.where(np.arange(self.n), 1, 0.5)
        typical = window * np.exp(-self.solver.decay[0] * np.arange(self.n) / self.grid)
        sigma = np.linalg.norm(window[self.times]) * typical.sum() / typical[self.times].sum()
        got, want = (
            torch.fft.fft(torch.view_as_complex(fid.view(len(fid), -1, 2)) * window, 2 * self.n).real / sigma
            for fid in (signal, self.truth)
        )
        inner, compressed = slice(self.edge, -self.edge), 4 * (torch.asinh(got / 4) - torch.asinh(want / 4))
        errors = (got - want)[inner], compressed[inner], compressed[self.tops]
        loss = sum(
            weight * torch.log(error.square().mean() + floor)
            for error, (weight, floor) in zip(errors, ERRORS, strict=True)
            if len(error)
        )
        true, found = want[self.tops], got[self.tops]
        is_weak = (true.abs() > WEAK[0]) & (true.abs() < WEAK[1])
        # A peak earns nothing by being more than a tenth too high, and one or two peaks do not count as a whole sample.
        lost = (1 - found[is_weak] / true[is_weak]).clamp_min(-0.1)
        return loss + LOST_HEIGHT * lost.sum() / (len(lost) + 2)

    @property
    def steps(self):
        dynamic_range = float(self.groups.level.max()) / self.solver.noise_gain
        return min(9, 4 + math.ceil(max(0, math.log(dynamic_range / 2500, 2.5))))


def first_weights():
    """Return weights with which the rule hardly corrects the plain update of the evidence."""
    weights = {name: torch.randn(shape) * (0.4 / math.sqrt(shape[1])) for name, shape in SHAPES.items()}
    weights["output"] *= 0.05
    for name in ("coarse", "fine", "output"):
        weights[f"{name}_bias"] = torch.zeros(SHAPES[name][0], 1)
    return weights | {"evidence": torch.ones(2)}


def train(weights, seed, steps):
    for values in weights.values():
        values.requires_grad_()
    matrices = [weights[name] for name in SHAPES if name != "output"]
    others = [values for name, values in weights.items() if name not in SHAPES or name == "output"]
    optimisers = [
        torch.optim.Muon(matrices, RATE, weight_decay=0.01, momentum=0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(others, RATE, betas=(0.9, 0.98)),
    ]
    for step in trange(steps, disable=None):
        example = Example(10**6 * seed + step)
        example.loss(example.signal(weights, example.steps - (step % 8 == 0))).backward()
        is_finite = torch.isfinite(torch.nn.utils.clip_grad_norm_(weights.values(), 1.0))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(1, 0.05 + step / 60) * (1 - step / steps)
            if is_finite:
                optimiser.step()
            optimiser.zero_grad()


def write(weights, path):
    texts = {name: json.dumps(values.detach().double().numpy().round(4).tolist()) for name, values in weights.items()}
    rows = (f'"{name}": ' + text.replace("], ", "],\n  ") for name, text in texts.items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path, help="where the weights go; it must not exist yet")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=9000, help="the number of experiments to learn from")
    arguments = parser.parse_args()
    if arguments.file.exists() or not arguments.file.parent.is_dir():
        parser.error(f"{arguments.file} must be a new file in a folder that exists.")
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    weights = first_weights()
    with threadpool_limits(1):
        train(weights, arguments.seed, arguments.steps)
    write(weights, arguments.file)


if __name__ == "__main__":
    main()
