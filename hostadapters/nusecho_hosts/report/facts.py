"""What the page says of how a result was made, in the words of the command line, and of a companion or the symmetry."""

from collections.abc import Iterator, Sequence
from typing import Any

from nusecho import CompanionUse
from nusecho.formats import Spectrum

from .layers import Layer

_BELIEFS = {"none": "nothing", "positions": "the positions of its peaks", "heights": "positions and heights"}


def facts(record: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the rows of a table."""
    plugins = [("Method", record["method"]), ("Representation", record["method"] and record["representation"])]
    for role, plugin in (*plugins, *(("Preprocessor", step) for step in record["preprocessors"])):
        if plugin:
            options = " ".join(f"{name}={_written(value)}" for name, value in plugin["options"].items())
            yield role, f"{plugin['name']}: {options}" if options else plugin["name"]
    processing = record["processing"]
    for k, axis in enumerate([processing["direct"], *processing["indirect"]]):
        name = f"{f'Indirect {k}' if k else 'Direct'} {axis['label']}"
        phases = "magnitude" if axis["magnitude"] else f"p0 {axis['p0']:.1f}, p1 {axis['p1']:.1f} ({axis['phases']})"
        baseline = None if axis["baseline"] is None else f"baseline of degree {axis['baseline']}"
        parts = (axis.get("quadrature"), phases, f"window {axis['window']}", f"{axis['size']} points", baseline)
        yield name, "; ".join(filter(None, parts))
    if planes := processing.get("plane_values"):
        values = ", ".join(f"{value:.9g}" for value in planes["values"])
        yield f"Planes' {planes['name']}s", f"{values} {planes['unit']}".strip() + f" ({planes['source']})"
    for number, one in enumerate(processing["experiments"], 1):
        yield f"Plane {number}", _experiment(one)
    if schedule := record["schedule"]:
        whose = " of plane 1" * bool(processing["experiments"])
        grid = " x ".join(map(str, schedule["grid"]))
        yield f"Schedule{whose}", f"{schedule['samples']} samples on a grid of {grid}"
        yield f"Schedule SHA-256{whose}", schedule["sha256"][0]
    yield "Versions", ", ".join(f"{name} {version}" for name, version in record["versions"].items())


def _experiment(one: dict[str, Any]) -> str:
    """Return what was done to one of several experiments."""
    parts = [f"{one[name]:.6g} {name}" for name in ("samples", "scans") if one[name]]
    parts += [f"gain {one['gain']:.6g}"] if one["gain"] else []
    parts += [f"multiplied by {one['factor']:.4g}", f"relative noise {one['noise']:.2f}"]
    parts += ["direct phase changed by p0 {:+.1f}, p1 {:+.1f}".format(*one["phase"])] * any(one["phase"])
    parts += [f"centres off by {', '.join(f'{ppm:+.4f}' for ppm in one['offsets'])} ppm"] * any(one["offsets"])
    return f"{one['input']}: {'; '.join(parts)}"


def _written(value: Any) -> str:
    """Return the value of an option as `--set` takes it."""
    if isinstance(value, list):
        return ",".join(map(_written, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "auto" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def what_was_thinned(layers: Sequence[Layer], names: Sequence[str], series: bool) -> Iterator[str]:
    """Yield a sentence for each layer that the page does not hold whole. `names` are in the order of its axes."""
    for layer in layers:
        parts = [
            f"one plane in {step} is shown" if series and k == 1 else f"the highest of every {step} points along {name}"
            for k, (name, step) in enumerate(zip(names, layer.steps, strict=True))
            if step > 1
        ]
        parts += [f"values below {layer.blank:.3g}, near the noise, are shown as zero"] * bool(layer.blank)
        if any(max(one.steps) > 1 for one in layer.projections.values()):
            parts.append("projections have the highest of every few points")
        if parts:
            yield f"{layer.name}: {'; '.join(parts)}."


def describe_related(use: CompanionUse, spectrum: Spectrum) -> dict[str, Any]:
    """Return how much it helped, as a `text` and as the rows `ranges`, and the `changes` if they can be listed."""
    record, text = spectrum.record["companion"], str(use)
    ranges = [
        [
            "{:.2f} to {:.2f} ppm".format(*one.ppm),
            _BELIEFS[one.belief],
            "none" if one.belief == "none" else f"{max(1 - one.miss, 0):.1%}",
        ]
        for one in use.ranges
    ]
    if use.symmetry:  # it is judged as a whole, so all ranges say the same
        ranges = [["the whole axis", *ranges[0][1:]]]
    return {
        "name": "The symmetry" if use.symmetry else f"The companion {record['input']}".strip(),
        "text": f"{text[0].upper()}{text[1:]}.",
        "ranges": ranges,
        "changes": None if record["changes"] is None else [_marked(one, spectrum) for one in record["changes"]],
    }


def _marked(change: dict[str, Any], spectrum: Spectrum) -> dict[str, Any]:
    """Return a change of the record with its place in points, and whether the data are higher or lower there."""
    points = [int(abs(spectrum.ppm(k) - shift).argmin()) for k, shift in enumerate(change["ppm"])]
    is_higher = abs(change["height"]) > abs(change["companion"])
    return change | {"points": points, "kind": "higher" if is_higher else "lower"}
