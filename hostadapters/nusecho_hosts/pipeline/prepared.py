"""All that was decided about an experiment, ready to give its spectrum block by block."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nusecho import Array, Axis, Block, Interferogram, Job, Schedule
from nusecho.echo import hilbert
from nusecho.formats import Experiment, Spectrum
from nusecho.processing import Transform, Window, first_point

from ..disk.scratch import Scratch, ScratchSpectrum
from .baselines import subtract_indirect_baselines
from .deciding import announce, final_phases
from .direct import Direct
from .noise import measure_noise
from .phasing import Evidence, Phases


@dataclass(frozen=True, kw_only=True)
class Joined:
    """One of several experiments in a series, which is multiplied by `factor` for its `scans` and `gain`.

    The rest is relative to the first: its `noise` after that, the p0 and p1 of its direct `phase`, and the `offsets` of
    its centres in ppm. The job has all planes at one noise, so `noise` is also the factor for the job's result.
    """

    input: str
    samples: int
    scans: float | None
    gain: float | None
    factor: float
    noise: float
    phase: tuple[float, float]
    offsets: tuple[float, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Prepared(ABC):
    """All that was decided about an experiment.

    `direct` makes the interferograms, and `transform` turns them into the spectrum, which has the `phases`.
    `magnitudes` says for each dimension whether the magnitude is taken. `times` are those of the frames, if any.
    As long as there is `evidence`, the phases are rough and not yet announced, and the caller must call `finished`.
    Where the planes are `joined` from several experiments, `direct` is that of the first.
    """

    direct: Direct
    phases: Phases
    transform: Transform
    magnitudes: tuple[bool, ...]
    times: tuple[float, ...] = ()
    joined: tuple[Joined, ...] = ()
    evidence: Evidence | None = None

    @property
    def direct_axis(self) -> Axis:
        """The whole direct axis with the phases of the spectrum."""
        return self.phases.axes[0]

    @property
    def sign(self) -> int:
        """It is -1 where the direct phase of the spectrum is about opposite to that of the interferograms."""
        middle = self.direct.places.mean()
        return -1 if math.cos(self.direct_axis.phase_at(middle) - self.direct.axis.phase_at(middle)) < 0 else 1

    def spectrum_in(self, scratch: Scratch) -> Spectrum:
        """Return the spectrum of a scratch that holds the `blocks`, with any deviation and imaginary part."""
        _, layers, *_, parts = scratch.shape
        spectrum = ScratchSpectrum(scratch, self.axes)
        spectrum.deviation = ScratchSpectrum(scratch, self.axes, layer=1) if layers == 2 else None
        spectrum.imaginary = ScratchSpectrum(scratch, self.axes, part=1) if parts == 2 else None
        for one in filter(None, (spectrum, spectrum.deviation, spectrum.imaginary)):
            one.magnitude, one.experiment = any(self.magnitudes), self.applied
        return spectrum

    def finished(self, scratch: Scratch) -> tuple[Self, bool]:
        """Settle the phases on the spectrum in a scratch, announce them, and turn the spectrum to them.

        Return what is then decided, and whether the spectrum has changed its sign.
        """
        if self.evidence is None:
            return self, False
        phases, angles = final_phases(self.evidence, self.phases, self.spectrum_in(scratch))
        announce(phases, self.magnitudes)
        if angles is not None:
            is_cut, turn = len(angles) < self.direct.size, np.exp(1j * angles)
            # A turn leaves the deviation as it is: the imaginary part is as uncertain as the real one.
            scratch.change(lambda real: (hilbert(real, cut=is_cut) * turn).real, math.prod(scratch.shape[2:]))
        final = replace(self, phases=phases, transform=replace(self.transform, axes=phases.axes[1:]), evidence=None)
        return final, angles is not None and np.cos(angles).mean() < 0

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes of the spectrum, the direct one first."""
        return replace(self.direct, axis=self.direct_axis).cut, *self.transform.axes

    @property
    def sizes(self) -> tuple[int, ...]:
        """The sizes of the axes, and then the number of planes if it is a series."""
        planes = len(self.times or self.joined) or len(self.direct.experiment.rows) * self.direct.experiment.series
        return self.direct.keep.stop - self.direct.keep.start, *(self.transform.sizes or ()), *filter(None, [planes])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of all blocks together."""
        return self.sizes[0], *self.sizes[:0:-1]

    @property
    def increments(self) -> tuple[int, ...]:
        """The increments that go into the transform of each indirect axis."""
        return ()

    @property
    @abstractmethod
    def noise_on_a_peak(self) -> float:
        """The standard deviation that the noise of the samples gives the height of a peak."""

    @property
    def applied(self) -> Experiment:
        """The experiment with the phases and the processing that were decided on, in place of the stored ones."""
        direct, transform, experiment = self.direct, self.transform, self.direct.experiment
        windows, sizes = (direct.window, *(transform.windows or ())), (direct.size, *(transform.sizes or ()))
        steps = [
            replace(stored, window=window, size=size, magnitude=magnitude)
            for stored, window, size, magnitude in zip(experiment.stored, windows, sizes, self.magnitudes, strict=True)
        ]
        for k, (n, measured) in enumerate(zip(self.increments, experiment.schedule.grid, strict=False), 1):
            baseline = None if any(self.magnitudes) else steps[k].baseline
            steps[k] = replace(steps[k], prediction=max(n / measured, 1.0), baseline=baseline)
        strip = (direct.keep.start / direct.size, direct.keep.stop / direct.size)
        steps[0] = replace(steps[0], strip=strip, solvent=direct.solvent)
        return replace(experiment, direct=self.direct_axis, axes=tuple(transform.axes), stored=tuple(steps))

    @abstractmethod
    def blocks(self, *, start: int = 0, uncertainty: bool = False, **how: Any) -> Iterator[Block]:
        """Yield the spectrum as (direct points, [planes,] s_d, ..., s_1). The keywords are those of `Job.blocks`."""

    @abstractmethod
    def engine_record(self) -> dict[str, Any]:
        """Return how the missing points are filled in, as plain data for JSON."""

    def record(self) -> dict[str, Any]:
        """Return the ordinary processing, as plain data for JSON."""
        direct, experiment = self.direct, self.applied
        described = [
            {
                **asdict(axis),
                "phases": origin,
                "window": (stored.window or Window()).text,
                **{name: getattr(stored, name) for name in ("size", "magnitude", "shift", "baseline")},
            }
            for axis, origin, stored in zip(
                (experiment.direct, *experiment.axes), self.phases.origins, experiment.stored, strict=True
            )
        ]
        return {
            "direct": {
                **described[0],
                "kept": [direct.keep.start, direct.keep.stop],
                "solvent": direct.solvent,
                "solvent_offset": direct.solvent_offset,
                "offset": experiment.stored[0].offset,
                "delay": experiment.delay,
            },
            "indirect": [
                axis | {"quadrature": name} for axis, name in zip(described[1:], experiment.quadrature, strict=True)
            ],
            "part": "magnitude" if any(self.magnitudes) else "real",
            "frames": list(self.times),
            "experiments": [asdict(one) for one in self.joined],
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconstruction(Prepared):
    """An experiment with sampled axes, and the job that fills them in."""

    job: Job

    @property
    def increments(self) -> tuple[int, ...]:
        return self.job.size

    def blocks(self, *, start: int = 0, uncertainty: bool = False, **how: Any) -> Iterator[Block]:
        how["transform"] = how.get("transform") or self.transform
        blocks: Any = self.job.blocks(start=start, uncertainty=uncertainty, **how)
        with closing(blocks):
            for block in blocks:
                # Where a peak stands, the magnitude varies like one of its two parts.
                spread = None if block.deviation is None else self._whole(block.deviation) / self.direct.parts**0.5
                data = self.sign * self._whole(block.data)
                if not any(self.magnitudes):
                    data = subtract_indirect_baselines(data, self.direct.experiment, how["transform"])
                yield replace(block, data=data, deviation=spread)

    def zero_filled(self, start: int, stop: int, every_plane: bool = False) -> Array:
        """Return some direct points of the spectrum with zeros in the gaps: of its first plane, or as `blocks` does."""
        planes = self.job.planes if every_plane else self.job.planes[: self.direct.parts]
        parts = np.stack([self.transform(plane.to_grid(slice(start, stop))) for plane in planes], axis=1)
        spectra = self.sign * parts if self.direct.parts == 1 else np.hypot(parts[:, ::2], parts[:, 1::2])
        if every_plane and self.joined:  # one `zero_filling_factor` then serves for all
            own = np.array([self._attenuation(plane.schedule) for plane in planes[:: self.direct.parts]])
            spectra = _by_plane(spectra, self.scales * own / own[0])
        return spectra.reshape(len(spectra), *self.shape[1:]) if every_plane else spectra[:, 0]

    def companion(self, start: int, stop: int) -> Array:
        """Return some direct points of the spectrum of the matched companion, which must be in use."""
        signal = self.job.companion_signal(start, stop)
        assert signal is not None
        return self.sign * self.transform(signal)

    @cached_property
    def zero_filling_factor(self) -> float:
        """The factor by which the gaps of the schedule lower a line that decays by e over the grid."""
        return self._attenuation(self.job.planes[0].schedule)

    def _attenuation(self, schedule: Schedule) -> float:
        windows = zip(
            self.transform.windows or [Window()] * schedule.ndim, self.transform.axes, schedule.grid, strict=True
        )
        weights = [window.values(n, axis.sw) * np.exp(-np.arange(n) / n) for window, axis, n in windows]
        for weight, axis in zip(weights, self.transform.axes, strict=True):
            weight[0] *= first_point(axis)
        sampled = math.prod(weight[column] for weight, column in zip(weights, schedule.points.T, strict=True))
        share = np.sum(sampled * schedule.components.mean(axis=1)) / math.prod(map(np.sum, weights))
        return 1 / max(float(share), 1e-6)

    @cached_property
    def noise_on_a_peak(self) -> float:
        return self._noise_on_a_peak(self.job.planes[0])

    @property
    def scales(self) -> Array:
        """The factors that turn the planes of the job into those of the spectrum, or one for all."""
        return np.array([one.noise for one in self.joined] or [1.0])

    @property
    def relative_noise(self) -> Array:
        """The noise on a peak in each plane over that in the first, or one number for all."""
        planes = self.job.planes[:: self.direct.parts] if self.joined else self.job.planes[:1]
        return self.scales * [self._noise_on_a_peak(plane) for plane in planes] / (self.noise_on_a_peak or 1.0)

    def _noise_on_a_peak(self, plane: Interferogram) -> float:
        count = max(1, 2**16 // math.prod(self.sizes[1:]))  # so many points give the level to about 1 %
        white = np.random.default_rng(0).standard_normal((count, *plane.data.shape[1:]), np.float32)
        transformed = self.transform(replace(plane, data=white * plane.schedule.components).to_grid())
        return self.job.noise * float(np.sqrt(np.mean(transformed**2))) * self._attenuation(plane.schedule)

    def _whole(self, planes: Array) -> Array:
        """Return the planes on their scales. Real and imaginary parts of the direct axis become their magnitude."""
        if self.direct.parts == 2:
            planes = np.hypot(planes[:, ::2], planes[:, 1::2]).reshape(len(planes), *self.sizes[:0:-1])
        return _by_plane(planes, self.scales) if self.joined else planes

    def engine_record(self) -> dict[str, Any]:
        return self.job.record()


def _by_plane(values: Array, factors: Array) -> Array:
    """Multiply (direct points, planes, ...) by a factor for each plane."""
    return values * factors.astype(np.float32).reshape(-1, *[1] * (values.ndim - 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Prepared):
    """A series of 1D spectra, which has nothing to fill in. `spectra` is complex, (direct points, rows)."""

    spectra: Array

    @cached_property
    def noise_on_a_peak(self) -> float:
        return measure_noise(self.direct.experiment).after(self.direct)

    def blocks(self, *, start: int = 0, uncertainty: bool = False, **how: Any) -> Iterator[Block]:
        data = (abs(self.spectra) if self.direct.magnitude else self.sign * self.spectra.real)[start:]
        yield Block(start, data, np.full_like(data, self.noise_on_a_peak) if uncertainty else None)

    def engine_record(self) -> dict[str, Any]:
        nothing = dict.fromkeys(("method", "representation", "schedule", "block", "check", "companion"))
        empty: dict[str, Any] = {key: [] for key in ("preprocessors", "size", "axes", "echo_phases")}
        return nothing | empty | {"noise": self.noise_on_a_peak}
