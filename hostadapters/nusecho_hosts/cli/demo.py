"""`nusecho demo`: a simulated protein HSQC, from a Bruker folder to a picture."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from nusecho import Axis, Schedule, Settings
from nusecho.files import Peaks
from nusecho.formats import Sampling
from nusecho.schedules import generate
from nusecho.scores import score

from .. import plots
from ..disk.gate import check_folder, check_free
from ..formats.bruker.reader import BrukerReader
from ..formats.nmrpipe.stream import PipeStream
from ..messages import quiet
from ..pipeline.prepare import prepare
from ..pipeline.recipe import Recipe
from ..trials.compare import BASELINE_OPTIONS
from ..trials.synthetic import acquisition, write_synthetic
from ..trials.undersample import write_bruker_subset
from ..workflow.request import Request
from ..workflow.run import run
from . import common_flags

# An HSQC of a protein at 600 MHz, of which an eighth is sampled.
_AXES = (
    Axis(label="1H", sw=7200.0, obs=600.0, center=4.7),
    Axis(label="15N", sw=2000.0, obs=60.8, center=118.0),
)
_INCREMENTS = 128
_SAMPLES = 16
_PEAKS = 120
# The title and the settings of each reconstruction, by the name of its file. The default one is the last.
_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "baseline": (
        "IST, papers' baseline",
        {"method": "ist", "representation": "plain", "options": BASELINE_OPTIONS, "check": False},
    ),
    "ist": ("IST, virtual echo", {"method": "ist", "check": False}),
    "plain": ("Default, plain", {"representation": "plain", "check": False}),
    "echo": ("Default, virtual echo", {}),
}


def _protein() -> Peaks:
    """Return amide peaks with the usual spread of shifts, of widths in Hz, and of heights."""
    rng = np.random.default_rng(1)
    shifts = np.clip(rng.normal([8.25, 119.5], [0.55, 5.5], (_PEAKS, 2)), [6.6, 103.5], [9.9, 132.5])
    return Peaks(shifts, rng.uniform([14, 7], [24, 14], (_PEAKS, 2)), rng.uniform(0.3, 1, _PEAKS))


@click.command()
@click.option(
    "-o", "--out", type=common_flags.PATH, default="nusecho-demo", show_default=True, help="The folder to write."
)
@common_flags.overwrite
def command(out: Path, overwrite: bool) -> None:
    """Simulate an HSQC, record an eighth of it, and reconstruct it with and without the virtual echo."""
    picture, full, nus = out / "demo.png", out / "full", out / "nus"
    check_free([picture, *(out / f"{name}.ft2" for name in ("full", *_RUNS))], overwrite)
    for folder in (full, nus):
        check_folder(folder, overwrite)
    write_synthetic(full, acquisition(_AXES), Schedule.full(_INCREMENTS), _protein(), noise=0.06)
    write_bruker_subset(nus, BrukerReader().read(full, Sampling()), generate(_INCREMENTS, _SAMPLES))
    click.get_current_context().with_resource(quiet())
    request = Request(data=full, out=out / "full.ft2", recipe=Recipe(ppm=(10.2, 6.3)), overwrite=overwrite)
    run(request)
    spectra = {"Full data": PipeStream(request.out).read().T}
    for name, (title, settings) in _RUNS.items():
        record = run(replace(request, data=nus, out=out / f"{name}.ft2", settings=Settings(**settings)))
        spectra[title] = PipeStream(out / f"{name}.ft2").read().T
    truth = spectra["Full data"]
    prepared = prepare(BrukerReader().read(nus, Sampling()), request.recipe, Settings(check=False))
    zeros = prepared.zero_filled(0, len(truth))
    spectra = {"Full data": truth, "Zero-filled": zeros * (truth.max() / zeros.max())} | spectra
    figure, panels = plots.figure(3, 2, 4.0, 3.8)
    for panel, (title, spectrum) in zip(panels, spectra.items(), strict=True):
        text = f"{_INCREMENTS} increments"
        if spectrum is not truth:
            text = f"{_SAMPLES} increments, error {score(spectrum, truth).error:.1%}"
        levels = 0.04 * truth.max() * plots.CONTOUR_FACTOR ** np.arange(8)
        plots.draw_spectrum(
            panel, spectrum, (prepared.direct.cut, prepared.transform.axes[0]), levels, f"{title}\n{text}"
        )
        click.echo(f"{title:24}{text}")
    plots.save(figure, picture)
    click.echo(f"Self-check: {record['check']['verdict']}. The picture is {picture}. Next, try:")
    click.echo(f"  nusecho process {nus} -o {out / 'mine.ft2'} --report {out / 'report.html'}")
