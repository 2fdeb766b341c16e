"""What changes from one plane of a series to the next."""

from dataclasses import dataclass

from .._arguments import check_type, finite_array, refusal

# "value" is for numbers of which nothing more is known.
_NAMES = ("delay", "time", "count", "gradient", "value")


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
