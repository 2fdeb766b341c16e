"""`nusecho.testing.check` on plugins with one plain fault each, and on unusual ones that are right."""

import re
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from nusecho_example import Drift, Early, Firm, FirstAxisEcho, NpzReader, TableWriter

from nusecho import Axis, Interferogram, Operator, Preprocessor, Schedule, Solution, registry
from nusecho.formats import Sampling, Spectrum, Writer
from nusecho.testing import check

PipeWriter = registry().find(Writer, "nmrpipe")


def variant(base, method, body):
    """Return a plugin in which `body` takes the place of a method. It gets the right method as its first argument."""
    name = f"Variant{len(globals())}"  # pickle finds a class by its name in this module

    def replaced(self, *arguments):
        return body(getattr(base(), method), *arguments)

    globals()[name] = type(name, (base,), {method: replaced, "name": "variant", "__module__": __name__})
    return globals()[name]()


def cases(table):
    return pytest.mark.parametrize(("change", "words"), table.values(), ids=table)


def warns(plugin, words, **how):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        check(plugin, **how)
    assert any(re.match(f"variant: .*{words}", str(warning.message)) for warning in said), list(map(str, said))
    assert {warning.filename for warning in said} == {__file__}


def each_axis(holder, **changes):
    return replace(holder, axes=tuple(replace(axis, **changes) for axis in holder.axes))


def times(data, factors):
    return replace(data, data=data.data * factors)


def conjugated(data):
    """Mirror the first indirect axis."""
    return times(data, (-1) ** np.arange(data.data.shape[-1]))


def along_time(data, column=0):
    return data.schedule.points[:, column, None]


def transposed(data):
    """Swap the two columns of a schedule, with the components, but not the axes."""
    schedule = Schedule(data.schedule.points[:, ::-1], data.schedule.grid[::-1])
    return replace(data, data=data.data[..., [0, 2, 1, 3]], schedule=schedule)


def test_a_class_is_not_taken_for_a_plugin():
    with pytest.raises(AssertionError, match="expected an instance"):
        check(Firm)


def spoiling(solve, problem):
    solution = solve(problem)
    problem.data[:] *= 0.5
    return solution


@cases({
    "ignores phases": (lambda solve, p: solve(each_axis(p, p0=20.0, p1=0.0)), "other phases"),
    "ignores negation": (lambda solve, p: solve(each_axis(p, negate=False)), "negation"),
    "expects sorted samples": (
        lambda solve, p: solve(replace(p, schedule=p.schedule[np.argsort(p.schedule.numbers())])), "random order"
    ),
    "cannot extend": (lambda solve, p: solve(replace(p, size=p.schedule.grid)), "signal of shape"),
    "divides by zero": (
        lambda solve, p: Solution(solve(p).signal * np.where(p.data.any(axis=1), 1, np.nan)[:, None]), "NaN"
    ),
    "changes its input": (spoiling, "changes problem.data"),
})  # fmt: skip
def test_a_solver_that_is_right_only_in_the_simplest_use(change, words):
    warns(variant(Firm, "solve", change), words, dimensions=[1])


def drawing_signals(solve, problem):
    signal, rng = 0.9 * solve(problem).signal, np.random.default_rng(0)
    return Solution(signal, errors=lambda count: (signal + rng.standard_normal(signal.shape) for _ in range(count)))


@cases({
    "sign": (lambda solve, p: Solution(-solve(p).signal), "known spectrum"),
    "scale": (lambda solve, p: Solution(1.3 * solve(p).signal), "known spectrum"),
    "mirrored": (lambda solve, p: Solution(solve(p).signal * np.resize([1, -1], 2 * p.size[0])), "known spectrum"),
    "direct points reversed": (lambda solve, p: Solution(solve(p).signal[::-1]), "known spectrum"),
    "draws of the signal": (drawing_signals, "truth minus the signal"),
})  # fmt: skip
def test_a_wrong_solver(change, words):
    with pytest.raises(AssertionError, match=words):
        check(variant(Firm, "solve", change), dimensions=[1])


class Louder(Operator):
    def synthesize(self, h):
        return 1.1 * super().synthesize(h)


class HalfColumns(Operator):
    def columns(self, atoms):
        return super().columns(atoms) / 2


@cases({
    "ignores p1": (lambda operator, frame: operator(each_axis(frame, p1=0.0)), "other phases"),
    "ignores the envelope": (
        lambda operator, frame: operator(replace(frame, envelope=tuple(map(np.ones, frame.size)))), "envelope"
    ),
    "signal on another scale": (lambda _, frame: Louder(frame, [True]), "synthesize differs"),
    "columns on another scale": (lambda _, frame: HalfColumns(frame, [True]), "columns"),
})  # fmt: skip
def test_a_wrong_representation(change, words):
    warns(variant(FirstAxisEcho, "operator", change), words, dimensions=[1])


class Unphased(FirstAxisEcho):
    name, phased = "variant", False


def test_a_real_spectrum_needs_the_phases():
    warns(Unphased(), "phased = True", dimensions=[1])


@cases({
    "zeros": (lambda data: times(data, 0), "nothing is left"),
    "sign": (lambda data: times(data, -1), "multiplied by -1"),
    "scale": (lambda data: times(data, 2), "multiplied by 2"),
    "mirrored": (conjugated, "shifts"),
    "mirrored after averaging": (lambda data: conjugated(data.averaged()), "shifts"),
    "mirrored by the axis alone": (lambda data: each_axis(data, negate=False), "shifts"),
    "halves swapped": (lambda data: times(data, (-1) ** along_time(data, -1)), "shifts"),
    "real and imaginary swapped": (lambda data: replace(data, data=data.data[..., ::-1]), "shifts"),
    "axes swapped": (lambda data: transposed(data) if data.schedule.ndim == 2 else data, "in 3D.*shifts"),
    "direct axis mirrored": (lambda data: replace(data, data=data.data[::-1]), "shifts"),
    "direct axis cut": (lambda data: replace(data, data=data.data[: len(data.data) // 2]), "shifts"),
    "schedule sorted alone": (
        lambda data: replace(data, schedule=data.schedule[np.argsort(data.schedule.numbers())]), "shifts"
    ),
    "phases lost": (lambda data: each_axis(data, p0=0.0), "phase"),
    "scales lost": (lambda data: Interferogram(data.data, data.schedule), "lost the scale"),
    "direct scale lost": (lambda data: Interferogram(data.data, data.schedule, data.axes), "lost the scale"),
    "magnitude lost": (lambda data: replace(data, magnitude=False), "magnitude"),
})  # fmt: skip
def test_a_wrong_preprocessor(change, words):
    warns(variant(Drift, "apply", lambda _, data: change(data)), words)


def test_a_preprocessor_must_leave_its_input_alone():
    def in_place(_, data):
        data.data[:] *= 0.9
        return data

    with pytest.raises(AssertionError, match="changed its input"):
        check(variant(Drift, "apply", in_place))


def mirrored_and_declared(data):
    first, *others = data.axes
    return replace(conjugated(data), axes=(replace(first, negate=not first.negate), *others))


def cut_and_declared(data):
    """Keep the left half of the direct axis."""
    direct, half = data.direct, len(data.data) // 2
    if direct.has_ppm_scale:
        direct = replace(direct, sw=direct.sw / 2, center=direct.ppm(2 * half)[half // 2])
    return replace(data, data=data.data[:half], direct=direct)


RIGHT_CHANGES = {
    "window": lambda data: times(data, np.sin(np.pi * along_time(data) / data.schedule.grid[0])),
    "first point halved": lambda data: times(data, np.where(along_time(data), 1, 0.5)),
    "baseline": lambda data: replace(data, data=data.data - data.data.mean(axis=0)),
    "averaged": Interferogram.averaged,
    "samples dropped": lambda data: replace(data, data=data.data[:, 4::3], schedule=data.schedule[4::3]),
    "relabelled": lambda data: each_axis(data, label="X"),
    "mirrored and declared": mirrored_and_declared,
    "cut and declared": cut_and_declared,
}


@pytest.fixture
def silent():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        yield lambda: [str(warning.message) for warning in said] == []


@pytest.mark.parametrize("change", RIGHT_CHANGES.values(), ids=RIGHT_CHANGES)
def test_a_right_preprocessor_gets_no_warning(change, silent):
    check(variant(Drift, "apply", lambda _, data: change(data)))
    assert silent()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ipap", {"take": "difference"}),
        ("ipap", {"phase": 90, "factor": 3}),
        ("ipap", {"interleaved": "fids"}),
        ("decouple", {"j": 140}),
        ("narrow", {"by": 100}),
    ],
)
def test_the_options_of_a_right_preprocessor_bring_no_warning(name, options, silent):
    check(registry().find(Preprocessor, name)(**options))
    assert silent()


def in_order(grid, count, key):
    every = np.argwhere(np.ones(grid))
    return every[np.argsort(key(every), kind="stable")[:count]]


def late(points, grid, count, rng):
    mirrored = np.subtract(grid, 1) - points(grid, count, rng)
    return np.vstack([0 * mirrored[0], mirrored[mirrored.any(axis=1)][: count - 1]])


@cases({
    "runs out": (lambda points, grid, count, rng: points(grid, min(count, 40), rng), "48 of 64.*must return"),
    "only powers of two": (
        lambda points, grid, count, rng: points((2 ** (grid[0] - 1).bit_length(),), count, rng) + (grid[0] % 2), "63"
    ),
    "truncates": (lambda _, grid, count, rng: in_order(grid, count, lambda every: every[:, 0]), "first half"),
    "regular": (lambda _, grid, count, rng: in_order(grid, count, lambda every: every[:, 0] % 2), "multiples of 2"),
    "mirrored": (late, "late increments"),
})  # fmt: skip
def test_a_wrong_generator(change, words):
    warns(variant(Early, "points", change), words, dimensions=[1])


@pytest.fixture
def example():
    """One peak, 600 Hz above the carrier in the direct dimension and 300 Hz below it in the other: 5.7 and 113 ppm."""
    increments = np.array([0, 1, 2, 3, 5, 7, 10, 13, 17, 22, 26, 31])
    direct = np.exp((2j * np.pi * 600 - 60) * np.arange(256) / 6000)
    indirect = np.exp((-2j * np.pi * 300 - 40) * increments / 2000)
    fids = np.stack([indirect.real, indirect.imag], axis=1)[..., None] * direct
    np.savez("hsqc.npz", fids=fids, increments=increments, grid=[32], scales=[(6000, 600, 4.7), (2000, 60, 118)])
    return "hsqc.npz"


def reading(change):
    return variant(NpzReader, "read", lambda read, path, sampling: change(read(path, sampling)))


def with_fids(change):
    return lambda found: replace(found, fids=lambda numbers: change(found.fids, numbers))


@cases({
    "scale lost": (lambda found: replace(found, axes=(Axis(),)), "no ppm scale"),
    "frequency in Hz": (lambda found: replace(found, direct=replace(found.direct, obs=6e8)), "obs in MHz"),
    "real": (with_fids(lambda fids, numbers: fids(numbers).real + 0j), "no imaginary part"),
    "backwards": (with_fids(lambda fids, numbers: fids(numbers)[:, ::-1]), "backwards"),
    "cosine twice": (with_fids(lambda fids, numbers: fids(numbers // 2 * 2)), "repeats another"),
    "first sample only": (with_fids(lambda fids, numbers: fids(numbers % 2)), "same FIDs"),
    "numbers ignored": (with_fids(lambda fids, numbers: fids(np.arange(len(numbers)))), "read alone"),
})  # fmt: skip
def test_a_wrong_reader_without_a_known_peak(example, change, words):
    warns(reading(change), words, example=example)


def test_a_reader_that_ignores_the_users_schedule(example):
    warns(variant(NpzReader, "read", lambda read, path, _: read(path, Sampling())), "ignores a sch", example=example)


@cases({
    "mirrored": (lambda found: each_axis(found, negate=True), "highest peak lies at"),
    "direct axis mirrored": (with_fids(lambda fids, numbers: fids(numbers).conj()), "highest peak lies at"),
    "swapped": (lambda found: replace(found, direct=found.axes[0], axes=(found.direct,)), "highest peak lies at"),
    "scale lost": (lambda found: replace(found, axes=(Axis(),)), "no ppm scale"),
    "zeros": (with_fids(lambda fids, numbers: 0 * fids(numbers)), "zeros"),
})  # fmt: skip
def test_a_wrong_reader_with_a_known_peak(example, change, words):
    with pytest.raises(AssertionError, match=words):
        check(reading(change), example=example, peak=(5.7, 113))


def in_place(spectrum):
    spectrum.data[:] *= 2
    return Spectrum(spectrum.data / 2, spectrum.axes)


@pytest.mark.parametrize("base", [TableWriter, PipeWriter])
@cases({
    "sign": (lambda s: Spectrum(-s.data, s.axes), "a peak of height"),
    "scale": (lambda s: Spectrum(2 * s.data, s.axes), "a peak of height"),
    "normalised": (lambda s: Spectrum(s.data / abs(s.data).max(), s.axes), "heights are lost"),
    "mirrored": (lambda s: Spectrum(s.data[..., ::-1, :], s.axes), "a peak of height"),
    "direct axis mirrored": (lambda s: Spectrum(s.data[..., ::-1], s.axes), "a peak of height"),
    "scales swapped": (lambda s: Spectrum(s.data, s.axes[::-1]), "a peak of height"),
    "stops early": (lambda s: Spectrum(s.data[..., :8, :], s.axes), "near the end"),
    "centre lost": (lambda s: Spectrum(s.data, [s.axes[0], replace(s.axes[1], center=0)]), "center of indirect axis 1"),
    "width lost": (lambda s: Spectrum(s.data, [replace(s.axes[0], sw=7200), s.axes[1]]), "sw of the direct axis"),
    "first plane only": (lambda s: Spectrum(s.data[0] if s.series else s.data, s.axes), "plane of a series"),
    "in place": (in_place, "changes the values"),
})  # fmt: skip
def test_a_wrong_writer(base, change, words):
    warns(variant(base, "write", lambda write, path, spectrum: write(path, change(spectrum))), words, dimensions=[1])


@dataclass(frozen=True)
class Dump(Writer):
    """The ppm scales, and then the values: as floats, or as a matrix of text."""

    name, suffixes = "variant", (".dump",)
    sign: int = field(default=1, repr=False)
    as_text: bool = field(default=False, repr=False)

    def write(self, path, result):
        parts = [*map(result.ppm, range(len(result.axes))), *self.sign * result.data.reshape(-1, result.sizes[0])]
        path.write_bytes(b"\n".join(str(part.tolist()).encode() if self.as_text else part.tobytes() for part in parts))


def test_the_sign_of_floats_in_an_unknown_format(silent):
    check(Dump())
    check(Dump(as_text=True))
    assert silent()
    warns(Dump(sign=-1), "other sign")
