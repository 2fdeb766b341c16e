"""Holding the stored ppm scales against the spectrometer's frequencies, against each other, and against chemistry.

A scale is a claim about the shift of the carrier. The second opinions on that shift are the spectrometer's own scale,
before any referencing, and for an indirect axis the direct one's scale, by the ratio of the nuclei's frequencies.

    a second opinion agrees                                        the scale stands, however unusual (paramagnetic)
    the claim is unusual for the nucleus, and an opinion is not    it gives way to that opinion
    no nucleus has such a shift                                    it gives way, if need be to a typical shift
    neither, and the claim is unusual or unexplained               it stands, with a warning

A large correction of the direct scale that ends at a usual shift also stands: without a lock, as for solids, the
spectrometer's own scale means little.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from nusecho import Axis
from nusecho.formats import Stored

from .nuclei import REFERENCING_PPM, Nucleus, is_multiple_quantum, nucleus_of, shift_of, zero_of

# No shift is larger than this many ppm. 59Co has the widest range, of about 18,000.
_LARGEST_SHIFT = 2e4
# No magnet gives 1H more MHz than this: the strongest reach 2,000.
_HIGHEST_FREQUENCY = 3e3
# Someone who puts 0 ppm at the centre or the edge of an axis, or moves it by its width, hits this share of the width.
_TYPED_CENTER_TOLERANCE = 0.01
# A frequency may miss that of its nucleus by this share. People round that of 15N to a tenth of 1H's, which is 1.3 %
# off, while the next magnet (950 MHz beside 1,000) is 5 % away and the next nucleus (19F beside 1H) 6 %.
_FREQUENCY_TOLERANCE = 0.025


@dataclass(frozen=True)
class Scale:
    """An axis that has a ppm scale. `carrier` and `base` are those of its `Stored`."""

    nucleus: Nucleus | None
    center: float
    width: float
    carrier: float | None
    base: float | None

    @classmethod
    def of(cls, axis: Axis, stored: Stored) -> "Scale | None":
        if not axis.has_ppm_scale:
            return None
        return cls(nucleus_of(axis.label), cast(float, axis.center), axis.sw_ppm, stored.carrier, stored.base)

    @property
    def unreferenced(self) -> float | None:
        """The shift of the carrier on the spectrometer's own scale."""
        return shift_of(self.carrier, self.base) if self.carrier and self.base else None

    @property
    def correction(self) -> float:
        """How many ppm the referencing adds to the spectrometer's own scale."""
        return 0.0 if self.unreferenced is None else self.center - self.unreferenced

    def is_usual(self, shift: float, margin: float = 0.0) -> bool:
        return self.nucleus.is_usual(shift, margin) if self.nucleus else abs(shift) < _LARGEST_SHIFT


def checked_scales(axes: Sequence[Axis], stored: Sequence[Stored]) -> list[tuple[Axis, str]]:
    """Return each axis, the direct one first, with the referencing to use and what is wrong with the stored one."""
    direct, checked = Scale.of(axes[0], stored[0]), []
    accepted = None
    for k, (axis, steps) in enumerate(zip(axes, stored, strict=True)):
        scale = Scale.of(axis, steps)
        if scale is None:
            checked.append((axis, ""))
            continue
        center, fault = _indirect(scale, direct, accepted) if k else _direct(scale)
        if center != scale.center:
            axis = replace(axis, center=center, obs=zero_of(scale.carrier, center) if scale.carrier else axis.obs)
        if not k:
            accepted = replace(scale, center=center)
        checked.append((axis, fault))
    return checked


def _direct(scale: Scale) -> tuple[float, str]:
    opinion = scale.unreferenced
    if opinion is not None and (abs(scale.correction) <= REFERENCING_PPM or scale.is_usual(scale.center)):
        return scale.center, ""
    return _judged(scale, opinion)


def _indirect(scale: Scale, direct: Scale | None, accepted: Scale | None) -> tuple[float, str]:
    """`direct` is the direct scale as it was stored, and `accepted` as it is used."""
    opinions = _opinions(scale, accepted)
    is_homonuclear = direct is not None and scale.nucleus == direct.nucleus
    if any(_explains(opinion, scale, is_homonuclear) for opinion in opinions):
        return scale.center, ""
    # Processing parameters from another magnet are off by the same amount on all axes.
    is_stale = direct is not None and direct != accepted and abs(scale.correction - direct.correction) < REFERENCING_PPM
    if not scale.nucleus and not is_stale and scale.is_usual(scale.center):
        return scale.center, ""  # the scales of other nuclei, and their multiple-quantum axes, have many conventions
    return _judged(scale, opinions[0] if opinions else None, is_stale)


def _opinions(scale: Scale, direct: Scale | None) -> list[float]:
    """Return the shifts that the carrier of an indirect axis may have, the most likely first."""
    opinions = []
    if scale.unreferenced is not None:  # an indirect axis is often left without the direct one's correction
        opinions += [scale.unreferenced + (direct.correction if direct else 0.0), scale.unreferenced]
    if direct and direct.nucleus and direct.carrier and scale.nucleus and scale.carrier:
        zero = zero_of(direct.carrier, direct.center) * scale.nucleus.ratio / direct.nucleus.ratio
        by_ratio = shift_of(scale.carrier, zero)
        if scale.is_usual(by_ratio) or scale.carrier == direct.carrier:
            opinions.append(by_ratio)
    return opinions


def _explains(opinion: float, scale: Scale, is_homonuclear: bool) -> bool:
    """Tell whether someone whose carrier lay at this shift would give an indirect axis such a scale on purpose."""
    roughly = [opinion - standard for standard in (scale.nucleus.standards if scale.nucleus else (0.0,))]
    exactly = [0.0]  # an axis of couplings
    exactly += [opinion + folds * scale.width for folds in (-2, -1, 1, 2)]  # the true shifts of folded peaks
    if is_homonuclear:
        roughly += [2 * opinion, 3 * opinion]  # a multiple-quantum axis
        exactly += [scale.width / 2]  # VnmrJ counts couplings from the right edge
    return any(abs(scale.center - shift) <= REFERENCING_PPM for shift in roughly) or any(
        abs(scale.center - shift) <= _TYPED_CENTER_TOLERANCE * scale.width for shift in exactly
    )


def _judged(scale: Scale, opinion: float | None, is_stale: bool = False) -> tuple[float, str]:
    """Return the centre to use and the fault, for a scale that no second opinion supports."""
    claim = f"the stored referencing puts the centre at {scale.center:,.2f} ppm"
    is_impossible = abs(scale.center) > _LARGEST_SHIFT
    if opinion is not None:
        claim += f", but by the spectrometer's frequencies it lies at {opinion:,.2f} ppm"
        if is_impossible or is_stale or (scale.is_usual(opinion) and not scale.is_usual(scale.center)):
            return opinion, f"{claim}, which is used instead."
        return scale.center, f"{claim}. The stored one is kept."
    if is_impossible:
        guess = scale.nucleus.typical if scale.nucleus else 0.0
        return guess, f"{claim}, which no nucleus has. It is put at {guess:g} ppm, as a guess."
    if scale.nucleus and not scale.is_usual(scale.center, margin=scale.width / 2):
        return scale.center, f"{claim}, so the axis holds no {scale.nucleus.name} shift of a diamagnetic sample."
    return scale.center, ""


def frequency_fault(axis: Axis, direct: Axis) -> str:
    """Return what is wrong with the frequency or the width of an axis, if anything. Nothing tells a better value."""
    if axis.sw is None or axis.obs is None:
        return "no usable spectral width or frequency is stored, so the ppm scale of the output means nothing."
    if axis.obs > _HIGHEST_FREQUENCY or axis.sw / axis.obs > 2 * _LARGEST_SHIFT:
        return f"no spectrometer records {axis.sw:,g} Hz at {axis.obs:,g} MHz, so the ppm scale is wrong."
    nucleus, detected = nucleus_of(axis.label), nucleus_of(direct.label)
    if nucleus and detected and direct.obs:
        expected = direct.obs * nucleus.ratio / detected.ratio
        if abs(axis.obs / expected - 1) > _FREQUENCY_TOLERANCE and not is_multiple_quantum(axis.obs, expected):
            return (
                f"its frequency is {axis.obs:.3f} MHz, but {nucleus.name} has {expected:.3f} where {detected.name} has "
                f"{direct.obs:.3f}. Either a nucleus is misnamed, or a ppm scale is wrong."
            )
    return ""
