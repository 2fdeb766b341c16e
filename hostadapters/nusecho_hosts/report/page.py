"""The report: one HTML page that works offline, with the verdict, a viewer for the spectrum, and how it was made."""

import base64
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from nusecho import Check, Schedule
from nusecho.formats import Spectrum

from .. import plots
from ..peaks.columns import Tables
from ..peaks.rates import power_of
from ..pipeline.prepared import Prepared, Reconstruction
from .facts import describe_related, facts, what_was_thinned
from .layers import layers
from .marks import Marks
from .templates import write_page

_CAUSES = {
    "samples": "too few samples",
    "noise": "too much noise",
    "method": "the chosen method",
    "extension": "too long an extension",
}


def write_report(path: Path, spectrum: Spectrum, prepared: Prepared, history: Sequence[float], tables: Tables) -> None:
    job = prepared.job if isinstance(prepared, Reconstruction) else None
    record, check, axes = spectrum.record, job.check if job else None, _axes(spectrum)
    marks = Marks(spectrum, tables.peaks, tables.heights, tables.rates) if tables.peaks else None
    tallest = marks.tallest if marks else 0.0
    limit = check.detection.limit * tallest if check and check.detection and tallest else None
    shown, names = layers(spectrum, prepared, limit), [axis["name"] for axis in axes]
    related = describe_related(job.companion, spectrum) if job and job.companion else None
    library = get_plotlyjs()
    write_page(
        path,
        "report.html",
        record=record,
        inputs=", ".join(one["input"] for one in record["processing"]["experiments"]) or record["input"],
        verdict=_verdict(check, record),
        ranges=_ranges(check),
        related=related,
        thinned=list(what_was_thinned(shown, [names[0], *names[:0:-1]], spectrum.series)),
        layers=[layer.name for layer in shown],
        names=names[: len(spectrum.axes)],
        series=spectrum.series,
        marks=marks,
        sampling=_sampling(job.planes[0].schedule, history) if job else None,
        facts=list(facts(record)),
        library=base64.b64encode(zlib.compress(library.encode())).decode(),
        credit=" ".join(library.partition("*/")[0].replace("*", " ").strip("/ \n").split())[:200],
        view={
            "name": path.stem,
            "axes": axes,
            "layers": [layer.for_the_script() for layer in shown],
            "peaks": marks.for_the_script() if marks else [],
            "changes": (related and related["changes"]) or [],
            "ranges": [[one.start, one.stop, one.verdict] for one in (check.ranges if check else ()) if one.cause],
            "tallest": tallest or float(abs(shown[0].values).max()) or 1.0,
            "limit": limit,
        },
    )


def _axes(spectrum: Spectrum) -> list[dict[str, Any]]:
    """Return the axes in the order of `Spectrum.sizes`. Point k of an axis lies at first + k spacing."""
    found = []
    for k, (axis, size) in enumerate(zip(spectrum.axes, spectrum.sizes, strict=False)):
        is_unique = axis.label and [other.label for other in spectrum.axes].count(axis.label) == 1
        name = axis.label if is_unique else f"{axis.label} {f'indirect {k}' if k else 'direct'}".strip()
        scale = {"unit": "points", "first": size, "spacing": -1}
        if axis.has_ppm_scale:
            scale = {"unit": "ppm", "first": float(axis.ppm(size)[0]), "spacing": -axis.sw_ppm / size}
        found.append({"name": name, "size": size, "series": False} | scale)
    planes = {"name": "plane", "size": spectrum.sizes[-1], "series": True, "unit": "", "first": 1, "spacing": 1}
    if values := spectrum.plane_values:
        planes["values"] = {"name": values.name, "unit": values.unit, "all": values.values, "power": power_of(values)}
    return found + [planes] * spectrum.series


def _verdict(check: Check | None, record: dict[str, Any]) -> dict[str, str]:
    if check:
        return {"kind": check.verdict.split()[0], "text": f"Self-check: {check}."}
    if record["method"]:
        return {"kind": "doubtful", "text": "The self-check was not run."}
    return {"kind": "sound", "text": "The data are uniform: nothing had to be reconstructed."}


def _ranges(check: Check | None) -> list[list[str]]:
    return [
        [
            "{:.2f} to {:.2f} ppm".format(*one.ppm) if one.ppm else f"points {one.start + 1} to {one.stop}",
            f"{one.share:.0%}",
            f"{one.error:.1%}",
            one.verdict,
            _CAUSES.get(one.cause, one.cause),
        ]
        for one in (check.ranges if check else ())
    ]


def _sampling(schedule: Schedule, history: Sequence[float]) -> str:
    """Return a picture of the schedule, its point-spread function and the convergence, as base64."""
    figure, (left, middle, right) = plots.figure(3, 1, 3.8, 3.2)
    plots.draw_schedule(left, middle, schedule)
    right.set(title="Convergence", xlabel="iteration", ylabel="residual / noise")
    if any(history):
        right.plot(np.arange(1, len(history) + 1), history, ".-", color=plots.POSITIVE)
        right.set_yscale("log" if max(history) > 10 * min(history) else "linear")
    else:
        right.text(0.5, 0.5, "no iterations in this run", ha="center", transform=right.transAxes)
    return plots.as_base64(figure, dpi=110)
