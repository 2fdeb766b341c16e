"""The rate of each peak in a series, from a weighted least-squares fit of one exponential to its heights:

    h(x) = end + (start - end) exp(-rate x)

A decay ends at 0, and a recovery where the fit says. x is the delay, the time or the count of a plane. In a diffusion
series it is the square of the gradient (Stejskal and Tanner, J. Chem. Phys. 42, 288 (1965)).
"""

import numpy as np

from nusecho import Array, InputError
from nusecho.formats import PlaneValues

from ..messages import log
from .columns import Table, by_peak, per_peak

# The number of parameters of each model.
MODELS = {"decay": 2, "recovery": 3}

# The rates that are tried first, times the span of x: from a change of 1 % over the series to a fall by e in 0.1 %.
_STARTING_RATES = np.geomspace(0.01, 1000, 51)
# The fit may let a height grow by at most e to this power over the series, which keeps it finite.
_FASTEST_GROWTH = 10.0
# A fit is poor if noise would give its misfit less often than this, once in five tables of 200 peaks,
_POOR_FIT_P_VALUE = 1e-3
# and it misses the heights by more than this share of the largest. A spectrometer repeats them to about 1 %.
_POOR_MISFIT = 0.02
# A peak overlaps if this share of its height may be a neighbour's. It is well above the 8 % allowed for the line shape.
_OVERLAP_SHARE = 0.2


def check_fit(model: str, planes: PlaneValues | None) -> None:
    if planes is None:
        raise InputError("--fit needs the delay of each plane, which the data set does not tell. Give --plane-values.")
    if (different := len(set(abscissa(planes)))) < MODELS[model]:
        raise InputError(
            f"the planes have {different} different values, but a {model} has {MODELS[model]} parameters to fit."
        )


def abscissa(planes: PlaneValues) -> Array:
    """Return the x of each plane."""
    return np.array(planes.values) ** power_of(planes)


def power_of(planes: PlaneValues) -> int:
    return 2 if planes.name == "gradient" else 1


def rate_table(heights: Table, planes: PlaneValues, model: str) -> Table:
    """Return a row for each peak of a table of heights. TAU is 1 / RATE, and CHI2 the reduced chi-squared."""
    from scipy.special import chdtri

    one, each, x = per_peak(heights), by_peak(heights), abscissa(planes)
    fits = [_fit(x, *peak, model) for peak in zip(each["HEIGHT"], each["DSERIES"], strict=True)]
    start, end, rate, error, squares, misfit = np.reshape(fits, (-1, 6)).T
    degrees_of_freedom, largest = len(x) - MODELS[model], abs(each["HEIGHT"]).max(axis=1)
    chi2 = squares / degrees_of_freedom if degrees_of_freedom else np.nan * squares
    # Where the heights scatter more than their deviations say, the scatter is believed.
    error = error * np.sqrt(np.fmax(chi2, 1))
    shared = np.sqrt(np.maximum(each["DHEIGHT"] ** 2 - each["DSERIES"] ** 2, 0)).max(axis=1)
    is_poor = (squares > chdtri(degrees_of_freedom, _POOR_FIT_P_VALUE)) & (misfit > _POOR_MISFIT * largest)
    is_undetermined = ~(error < abs(rate))
    overlaps = shared > np.maximum(_OVERLAP_SHARE * largest, each["DSERIES"].max(axis=1))
    notes = np.select([is_poor, is_undetermined, overlaps], ["poor fit", "undetermined", "overlap"], "")
    _warn_of_misfit(is_poor, each["HEIGHT"], model)
    table = {name: cells for name, cells in one.items() if name in ("INDEX", "ASS") or name.endswith("_PPM")}
    unit, is_squared = planes.unit or planes.name, power_of(planes) == 2
    table |= {"RATE": rate, "DRATE": error, "UNIT": np.full(len(rate), f"1/({unit})^2" if is_squared else f"1/{unit}")}
    if not is_squared:
        with np.errstate(divide="ignore", invalid="ignore"):
            table |= {"TAU": 1 / rate, "DTAU": error / rate**2}
    return table | {"START": start, "END": end, "CHI2": chi2, "NOTE": notes}


def _warn_of_misfit(is_poor: Array, heights: Array, model: str) -> None:
    """Warn if the peaks that fit poorly have most of the signal, as they do under a wrong model or wrong delays."""
    largest = abs(heights).max(axis=1)
    if np.sum(largest[is_poor]) > np.nansum(largest) / 2:
        strongest = heights[is_poor][np.argmax(largest[is_poor])]
        changes_sign = min(strongest.max(), -strongest.min()) > _POOR_MISFIT * abs(strongest).max()
        log.warning(
            f"a {model} fits {np.sum(is_poor)} of the {np.sum(np.isfinite(largest))} peaks poorly, the strong ones "
            "among them. Check the model of --fit, and the values of the planes."
            + " The heights change their sign, which only --fit recovery can follow."
            * bool(changes_sign and model == "decay")
        )


def _fit(x: Array, heights: Array, deviations: Array, model: str) -> tuple[float, ...]:
    """Return start, end, rate, its error, the sum of the weighted squares, and the root-mean-square misfit."""
    from scipy.optimize import least_squares

    if not (np.isfinite(heights).all() and np.all(deviations > 0) and heights.any()):
        return (np.nan,) * 6
    # The fit works on x from 0 to 1, and on heights up to 1.
    span, scale = np.ptp(x), float(abs(heights).max())
    share, values, weights = (x - x.min()) / span, heights / scale, scale / deviations.astype(float)

    def linear(rate: float) -> tuple[Array, Array]:
        """Return the weighted curves of the amplitude and of the end, and the best values of these two."""
        curves = np.column_stack([np.exp(-rate * share), share**0])[:, : MODELS[model] - 1] * weights[:, None]
        return curves, np.linalg.lstsq(curves, values * weights, rcond=None)[0]

    def residuals(rate: Array) -> Array:
        curves, amplitudes = linear(rate[0])
        return curves @ amplitudes - values * weights

    first = min(_STARTING_RATES[:, None], key=lambda rate: np.sum(residuals(rate) ** 2))
    lowest = -_FASTEST_GROWTH if model == "decay" else _STARTING_RATES[0] / 2
    solution = least_squares(residuals, first, bounds=(lowest, 2 * _STARTING_RATES[-1]))
    (rate,), (curves, amplitudes) = solution.x, linear(solution.x[0])
    # The error of the rate comes from that part of the derivative by the rate which is orthogonal to the other ones.
    derivative = amplitudes[0] * share * curves[:, 0]
    orthogonal = float(np.linalg.norm(derivative - curves @ np.linalg.lstsq(curves, derivative, rcond=None)[0]))
    error = 1 / orthogonal / span if orthogonal > 1e-12 and not solution.active_mask.any() else np.inf
    end = scale * amplitudes[1] if model == "recovery" else 0.0
    with np.errstate(over="ignore"):
        start = end + scale * amplitudes[0] * np.exp(rate * x.min() / span)
    return start, end, rate / span, error, 2 * solution.cost, scale * np.sqrt(np.mean((solution.fun / weights) ** 2))
