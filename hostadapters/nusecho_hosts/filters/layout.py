"""Which of the layouts in use a stream has, and how the result goes back into it.

    expanded   the indirect axes on their full grid with zeros in the gaps, the direct dimension last (SMILE)
    compact    2D: the samples in schedule order along the indirect axis
               3D, 4D: X holds the 4 or 8 components and Y the samples (hmsIST)

With one sampled dimension any axis order works. A real indirect axis that the schedule does not sample holds the
planes of a series; the imaginary part of a complex direct dimension is reconstructed like such a plane.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nusecho import Array, InputError

from ..formats.nmrpipe.header import DIRECT, INDIRECT, Dimension, Header, Phase2D, Word
from ..formats.nmrpipe.stream import PipeStream


class Layout:
    """The layout of a stream for a schedule of `ndim` columns.

    `sampled` are the axes of the columns; there are none where the components are `packed` along X. In either case
    the columns have dimension `codes`, and `axes` as the header describes them. Data that are in memory anyway may have
    `any_order`. `read_stream` settles whether the data are `compact`, and their `extent`: the increments that they span
    on each sampled axis.
    """

    def __init__(self, reader: PipeStream, ndim: int, any_order: bool = False) -> None:
        self.reader, self.ndim, header = reader, ndim, reader.header
        dimensions = [d for i, d in enumerate(reader.dimensions) if i < 3 or d.size > 1 or d.code == DIRECT]
        indirect = [d for d in dimensions if d.code != DIRECT]
        if not indirect or len(indirect) == len(dimensions):
            raise InputError(f"{reader.name} is one-dimensional; expected 2D to 4D data with a direct dimension.")
        self.direct = next(d for d in dimensions if d.code == DIRECT)
        for dimension in indirect:
            if dimension.frequency:
                raise InputError(
                    f"found the indirect axis F{dimension.code} in the frequency domain, expected the time "
                    "domain. Reconstruct before its FT."
                )
        if not self.direct.frequency:
            raise InputError(
                "found the direct dimension in the time domain, expected the frequency domain. Put FT and PS -di "
                "first, or give the file to `nusecho process`."
            )
        says_magnitude = bool(header.words[Word.PHASE2D] == Phase2D.MAGNITUDE)
        self.magnitude = says_magnitude and len(dimensions) == 2 and not self.direct.complex
        self.sampled = [d for d in indirect if d.complex]
        self.packed = not self.sampled and len(indirect) == 2 and ndim > 1
        if not self.packed and len(self.sampled) != ndim:
            raise InputError(
                f"the schedule has {ndim} columns, but {reader.name} has {len(self.sampled)} complex indirect axes. "
                + ("Is it the right schedule?" if self.sampled else "Magnitude data need TP first; TPPI cannot work.")
            )
        self._dimensions, self.compact = dimensions, self.packed
        others = [d for d in indirect if not d.complex and not self.packed]
        self.planes = math.prod(d.size for d in others) * (1 + self.direct.complex)
        # The positions of the axes in the order that the engine has: sampled, planes, direct.
        wanted = indirect if self.packed else sorted(self.sampled, key=lambda d: d.code) + others
        self._order = [dimensions.index(d) for d in (*wanted, self.direct)]
        self.streams = self._order == sorted(self._order)
        if ndim > 1 and not self.streams and (self.packed or not any_order):
            step = "pipe2xyz -a" if len(dimensions) == 4 else "pipe2xyz -z"
            hint = f"After the direct dimension, write the data with `{step}` and read them with `xyz2pipe -x`."
            if [d.code for d in dimensions] == [3, 1, 2]:
                hint = "Put `nmrPipe -fn TP` after the ZTP."
            raise InputError(
                f"found the axis order {','.join(f'F{d.code}' for d in dimensions)}; expected the indirect axes "
                f"in their order and the direct one (F2) last. {hint}"
            )
        self.sizes = [d.size for d in (indirect if self.packed else self.sampled)]
        self.extent = self.sizes
        self.codes = INDIRECT[:ndim] if self.packed else tuple(d.code for d in self.sampled)
        self.axes = [header.axis(Dimension(code, 1, True, False)) for code in self.codes]

    def chunks(self) -> Iterator[Array]:
        """Yield the data as (some direct points, planes, numbers)."""
        numbers = math.prod(self.sizes) * (1 if self.packed else 2**self.ndim)
        if self.streams:
            held: list[Array] = []
            for chunk in self.reader.chunks(len(self._dimensions) - 1):
                held.append(chunk)
                if sum(part.size for part in held) % (self.planes * numbers) == 0:
                    yield np.concatenate(held).reshape(-1, self.planes, numbers)
                    held = []
        else:
            data = self.reader.read().reshape([d.numbers for d in self._dimensions[::-1]])
            yield data.T.transpose(self._order).T.reshape(-1, self.planes, numbers)

    def restored(self, fid: Array, header: Header) -> Array:
        """Return the engine's whole result in the axis order of the stream."""
        shape = [header.dimensions[position].numbers for position in self._order[::-1]]
        return fid.reshape(shape).T.transpose(np.argsort(self._order)).T

    def header(self, size: Sequence[int]) -> Header:
        """Return the header of the result, with `size` increments on the sampled axes."""
        header = self.reader.header.copy()
        given = self.reader.header.dimensions[: len(self._dimensions)]
        if self.packed:
            given = [Dimension(code, 0, True, False) for code in self.codes] + given[2:]
            header.words[Word.PHASE2D] = Phase2D.STATES
        sizes = dict(zip(self.codes, size, strict=False))
        dimensions = [replace(d, size=sizes.get(d.code, d.size)) for d in given]
        single = self.reader.one_plane
        if single and self.ndim == 3:
            dimensions[-1] = self.direct  # one plane of compact 4D data becomes a cube, in one stream
        if len(dimensions) > 2 and (not single or self.ndim == 3):
            header.mark_as_stream()
        header.arrange(dimensions)
        for code, n in sizes.items():
            header.resize(code, n)
        return header
