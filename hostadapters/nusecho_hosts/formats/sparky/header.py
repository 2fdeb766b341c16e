"""The headers of a UCSF file: that of the file, and then one for each axis, the slowest first."""

import struct

MAGIC = b"UCSF NMR"
# The magic, the number of axes and of components, the encoding, the version of the format, and the length of the file.
FILE_HEADER = struct.Struct(">10s4B118xI44x")
# The nucleus, the points (twice), those of a tile, the frequency, the width, the shift of the middle, and flags.
AXIS_HEADER = struct.Struct(">6s2x3I3f12xB83x")


def center_above_middle(sw_ppm: float, size: int) -> float:
    """Return by how many ppm the centre of an `Axis` exceeds Sparky's middle: half a point, if the size is odd."""
    return sw_ppm * (size % 2) / (2 * size)
