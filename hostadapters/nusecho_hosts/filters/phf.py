"""hmsIST's output for one plane (.phf), which its companion phf2pipe turns into ordinary hypercomplex data.

It is the compact layout with every increment present: X holds the components and Y the increments, the first
column changing fastest. The user words of the header give the grid.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from nusecho import Array, Schedule

from ..formats.nmrpipe.header import Header, Word

# By this value in the first user word, phf2pipe knows that the others are set.
_PHF_MARK = 254


def phf_header(compact: Header, size: Sequence[int]) -> Header:
    """Return the header of a plane with `size` increments, given that of the compact input."""
    header = compact.copy()
    components, samples, *others = header.dimensions
    header.arrange([replace(components, size=2 ** len(size)), replace(samples, size=math.prod(size)), *others])
    header.words[Word.USER1 : Word.USER1 + 2 + len(size)] = _PHF_MARK, len(size), *size
    return header


def phf_plane(fid: Array, size: Sequence[int]) -> Array:
    """Return the filled signal of one direct point as (increments, components)."""
    return fid.ravel()[Schedule.full(size).positions()]
