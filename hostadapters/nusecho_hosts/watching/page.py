"""The page of a running acquisition: the last look, the spectrum, and the error against the samples."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import plots
from ..pipeline.prepared import Reconstruction
from ..report.templates import write_page
from ..workflow.preview import quick_view
from .looks import Look

# A browser loads the page again this often, which is well within the minute between two looks.
_RELOAD_SECONDS = 10


def write_watch_page(path: Path, source: str, looks: Sequence[Look], prepared: Reconstruction) -> None:
    """Write the page. It has all of a 2D spectrum, but of more dimensions one plane, since all would take minutes."""
    view = quick_view(prepared, "auto", whole=len(prepared.job.size) == 1)
    figure, (left, right) = plots.figure(2, 1, 6.4, 5.2)
    plots.draw_spectrum(left, view.filled, view.axes, plots.contour_levels(view.filled), f"Spectrum at {view.span} ppm")
    _draw_errors(right, looks)
    write_page(
        path,
        "watch.html",
        source=source,
        title=prepared.direct.experiment.title,
        looks=looks,
        picture=plots.as_base64(figure, dpi=100),
        written=time.strftime("%Y-%m-%d %H:%M:%S"),
        reload=_RELOAD_SECONDS,
    )


def _draw_errors(panel: Any, looks: Sequence[Look]) -> None:
    last, checked = looks[-1], [look for look in looks if look.error]
    panel.plot([look.samples for look in checked], [100 * look.error for look in checked], ".-", color=plots.POSITIVE)
    panel.axhline(100 * last.goal, color=plots.NEGATIVE, linewidth=1, label="goal")
    panel.axvline(last.planned, color="gray", linewidth=1, label="end of the schedule")
    if last.needed and not last.is_reached:
        panel.plot(last.needed, 100 * last.goal, "o", color=plots.NEGATIVE, fillstyle="none", label="forecast")
    panel.set_ylim(50 * min([last.goal, *(look.error for look in checked)]), 120)
    panel.set(title="Estimated error", xlabel="samples", ylabel="error of the peaks (%)", yscale="log", xlim=(0, None))
    panel.yaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:.0e}"[0] in "25" else "")
    panel.legend()
