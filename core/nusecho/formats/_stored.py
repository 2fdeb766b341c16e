"""What came with an experiment: the processing that the vendor's program stored, and the values of a series' planes."""

from dataclasses import dataclass

from .._arguments import check_type, finite_array, refusal
from ..processing import Window

# "value" is for numbers of which nothing more is known.
_NAMES = ("delay", "time", "count", "gradient", "value")


@dataclass(frozen=True, kw_only=True)
class Stored:
    """The processing parameters that came with one dimension. Its phases are those of its `Axis`.

    window, size   as stored
    strip          the part to keep, as fractions of the width
    points         the complex points that are used
    shift          the complex points to drop from the start; a negative number puts zeros there
    offset         whether to subtract the constant offset of each FID
    solvent        the width of the solvent filter in ppm
    solvent_offset   how far from the carrier that filter lies, in Hz. The side on which the solvent is found counts
    first_point    the factor for the first point
    prediction     the factor by which forward linear prediction lengthens an indirect axis; 1 for none
    baseline       the degree of the polynomial that is subtracted from the spectrum, or None
    baseline_range   the two shifts in ppm between which that is done, or None for the whole axis
    magnitude      whether the spectrum is the magnitude along this axis
    phased         whether a spectrum that was made with the stored phases lies beside the data
    skipped        the stored steps that change the spectrum but are not applied, in the vendor's words
    carrier        the frequency of the carrier in MHz, against which the referencing of the axis is held
    base           the frequency of 0 ppm in MHz on the spectrometer's own scale, before any referencing
    doubts         what the reader found wrong, as pairs of a flag of `process` and a sentence. Each is a warning unless
                   that flag is given: "center", "size", "ppm", "window", "solvent", "p0", "neg", "extend",
                   "baseline", or "" for none
    """

    window: Window | None = None
    size: int | None = None
    strip: tuple[float, float] | None = None
    points: int | None = None
    shift: int = 0
    offset: bool = False
    solvent: float | None = None
    solvent_offset: float = 0.0
    first_point: float | None = None
    magnitude: bool = False
    phased: bool = False
    skipped: tuple[str, ...] = ()
    carrier: float | None = None
    base: float | None = None
    doubts: tuple[tuple[str, str], ...] = ()
    prediction: float = 1.0
    baseline: int | None = None
    baseline_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class PlaneValues:
    """A number for each plane. `name` is "delay", "time", "count", "gradient" or "value".

    `unit` is such as "s" or "G/cm", and `source` says where they were read, such as "vdlist".
    """

    values: tuple[float, ...]
    name: str = "value"
    unit: str = ""
    source: str = ""

    def __post_init__(self) -> None:
        values = finite_array("values", self.values)
        if values.ndim != 1 or not values.size:
            raise refusal("values", self.values, "a number for each plane")
        for field in ("name", "unit", "source"):
            check_type(field, getattr(self, field), str, "text")
        if self.name not in _NAMES:
            raise refusal("name", self.name, f"one of {', '.join(_NAMES)}")
        object.__setattr__(self, "values", tuple(map(float, values)))
