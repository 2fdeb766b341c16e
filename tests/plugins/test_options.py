"""Every option of every built-in plugin changes the result, or a warning says that it has no effect."""

import contextlib
import functools
import inspect
import logging
import re
from pathlib import Path

import numpy as np
import pytest

from nusecho import Axis, InputError, Interferogram, reconstruct, registry
from nusecho.schedules import generate
from support import protein, spectrum

BUILT_IN = {entry.plugin.name: entry for entry in registry().entries if entry.origin == "nusecho"}
NITROGEN, PROTON = Axis(sw=2000.0, obs=50.0, center=120.0), Axis(sw=1600.0, obs=500.0, center=8.0)
FULL = protein((32,), points=12, peaks=4, noise=0.02)
# A value other than the default, by "option" or "plugin.option".
VALUES = {
    "aim": 1.6, "axis": 2, "by": 9, "continuation": False, "coupling": 30, "decay": 0.9, "default": 0.5,
    "direct_width": 400, "drop": 0.6, "ending": "threshold", "factor": 0.5, "floor": 0.3, "gain": 0.8,
    "interleaved": "fids", "iterations": 3, "j": 50, "lam": 0.5, "length": 5, "level": 12, "linewidth": 8,
    "mask": "mask.npy", "mode": "aim", "most": 2, "oversampling": 7, "p": 0.2, "peaks": "peaks.csv", "phase": 45,
    "positive": True, "rank": 2, "reference": "reference.npy", "sharpen": False, "sine": 0, "sw": 900, "t2": 0.01,
    "take": "difference", "tau": 6, "test": 0.5, "threshold": 9, "tolerance": 0.2, "warm": False,
    "bayes.width": 2.5, "lines.width": 2.5, "lowrank.width": 2.5, "strictness": 4, "sift.width": 300,
}  # fmt: skip
# The ways to set up a plugin, besides its defaults, that change which options it uses.
KERNEL = {"echo.linewidth": 5}
MODES = {
    "bayes": [{"width": 0}, {"sharpen": False}],
    "ist": [{"continuation": False}, KERNEL],
    "ml1r": [{"mode": "tau"}, {"mode": "aim", "iterations": 5}, {"tau": 2}],
    "maxent": [{"aim": 1.2}],
    "sift": [{"peaks": "peaks.csv"}, {"mask": "mask.npy"}, {"reference": "reference.npy"}],
    "decouple": [{"j": 0}],
    "narrow": [{"by": 0}],
    "ipap": [{"phase": 90}, {"factor": 0}],
    "j-modulated": [{"t2": 0.03}, {"j": 0}],
    **{name: [{"t2": 0.03, "sw": 2000}] for name in ("exponential", "poisson-disk", "jittered", "quantile", "burst")},
}
CASES = [
    pytest.param(name, mode, option.name, id=f"{name}.{option.name}-{'+'.join(mode) or 'default'}")
    for name, entry in BUILT_IN.items()
    for mode in [{}, *MODES.get(name, [])]
    for option in entry.plugin.options()
    if option.name not in mode
]


@pytest.fixture(autouse=True)
def _files(_in_scratch):
    Path("peaks.csv").write_text("X_PPM,Y_PPM,XW_HZ,YW_HZ\n8.0,125,300,60\n")
    np.save("mask.npy", spectrum(FULL) > 0.2 * spectrum(FULL).max())
    np.save("reference.npy", spectrum(FULL))


def result(name, options, data=None):
    kind, options = BUILT_IN[name].kind, dict(options)
    if kind == "generator":
        needed = {"sw": 2000} if name == "j-modulated" or "t2" in options else {}
        return generate(256, 64, name, options=needed | options).points
    if kind == "preprocessor":
        schedule = generate((32, 8), 40)[np.repeat(np.arange(40), 2)]
        values = np.random.default_rng(0).standard_normal((2, 80, 4))
        return BUILT_IN[name].plugin(**options).apply(Interferogram(values, schedule, (NITROGEN,) * 2)).data
    data = data or Interferogram.from_grid(FULL, generate(32, 14), [NITROGEN], PROTON)
    chosen = {"method": name} if kind == "solver" else {"method": "ist", "representation": name}
    return reconstruct(data, options=options, check=False, phases="keep", noise=0.02, workers=1, **chosen).fid


unchanged = functools.cache(result)


def unused(caplog):
    return [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING and "no effect" in r.getMessage()]


@pytest.mark.parametrize(("name", "mode", "option"), CASES)
def test_an_option_has_its_effect_or_says_that_it_has_none(name, mode, option, caplog):
    before = unchanged(name, tuple(mode.items()))
    assert mode or not unused(caplog)
    value = VALUES.get(f"{name}.{option}") or VALUES[option]
    if name == "sift" and mode and option in ("peaks", "mask", "reference"):
        with pytest.raises(InputError, match="give one"):
            result(name, mode | {option: value})
        return
    after = result(name, mode | {option: value})
    is_named = any(message.startswith(f"{name}: {option} has no effect") for message in unused(caplog))
    is_same = np.array_equal(before, after)
    assert is_named == is_same or (name, option, is_named) == ("maxent", "lam", True)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("value", [1e308, 1e15, 1e-320])
def test_an_extreme_value_is_refused_or_gives_finite_numbers(name, value):
    for option in BUILT_IN[name].plugin.options():
        with contextlib.suppress(InputError):
            assert option.kind is not float or np.isfinite(result(name, {option.name: value})).all()


@pytest.mark.parametrize(
    "name", [n for n, e in BUILT_IN.items() if e.kind in ("solver", "generator", "representation")]
)
def test_a_method_opens_like_its_paper(name):
    opening = inspect.getmodule(BUILT_IN[name].plugin).__doc__
    steps = ["Model"] if BUILT_IN[name].kind == "representation" else ["Update", "Stop"]
    for part in ("Problem", "Symbols", *steps, "Paper", "Departures"):
        assert f"\n{part}" in opening
    assert re.search(r"\b(19|20)\d\d\b", opening.partition("\nPaper")[2]), "the paper needs its year"


def test_a_tau_alone_is_constant_tau():
    assert np.array_equal(result("ml1r", {"tau": 1}), result("ml1r", {"mode": "tau"}))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("omp", {"most": 100}, "most has no effect above 14"),
        ("lowrank", {"rank": 50}, "rank has no effect above 16"),
        ("bayes", {"width": 2}, "width has no effect on a single direct point"),
    ],
)
def test_an_option_that_the_data_leave_no_room_for(name, options, words, caplog):
    result(name, options, Interferogram.from_grid(FULL[6:7], generate(32, 14)))
    assert words in caplog.text


@pytest.mark.parametrize("method", ["bayes", "ist"])
def test_an_oversampling_that_no_memory_holds_is_refused(method):
    data = Interferogram(np.ones((1, 20, 8)), generate((32, 32, 32), 20, "random"))
    with pytest.raises(InputError, match="oversampling 16 on 32 x 32 x 32"):
        result(method, {"oversampling": 16}, data)
