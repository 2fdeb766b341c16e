"""What one run is asked to do."""

from dataclasses import dataclass, field
from pathlib import Path

from nusecho import Settings
from nusecho.files import Peaks
from nusecho.formats import Experiment, PlaneValues, Sampling

from ..opening.choosing import Formats, installed_formats
from ..pipeline.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to read, how to treat it, and what to write. `command` is the line that repeats the run.

    `inputs` are further files that are read, such as those of plugins. `seconds` is the time of one sample.
    `at` are the peaks whose heights are wanted, and `heights` is the table for these. `threshold` is in per cent of the
    tallest peak. `fit` is the model for the table `rates`, and `loop_time` turns the planes' counts into seconds.
    `companion` is the path of one that is still to be read. With `further` data, each is a plane of one series.
    """

    data: Path | Experiment
    further: tuple[Path | Experiment, ...] = ()
    out: Path | None
    sampling: Sampling = field(default_factory=Sampling)
    recipe: Recipe = field(default_factory=Recipe)
    settings: Settings = field(default_factory=Settings)
    formats: Formats = field(default_factory=lambda: installed_formats()[0])
    uncertainty: Path | None = None
    peaks: tuple[Path, ...] = ()
    report: Path | None = None
    signals: Path | None = None
    threshold: float = 0.0
    companion: Path | None = None
    at: Peaks | None = None
    heights: Path | None = None
    plane_values: PlaneValues | None = None
    loop_time: float | None = None
    fit: str | None = None
    rates: Path | None = None
    inputs: tuple[Path, ...] = ()
    overwrite: bool = False
    cluster: str | None = None
    seconds: float | None = None
    command: str = ""

    @property
    def extras(self) -> list[Path]:
        """The files that derive from the spectrum."""
        paths = (self.uncertainty, *self.peaks, self.signals, self.report, self.heights, self.rates)
        return [path for path in paths if path]

    @property
    def picks_peaks(self) -> bool:
        """Whether a peak table with error bars is needed."""
        return bool(self.peaks or self.signals or (self.fit and self.at is None))
