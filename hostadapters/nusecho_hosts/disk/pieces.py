"""How much of a large array is handled at a time. These sizes trade memory for speed, and change no result."""

# The numbers that are read or written at a time: 16 MB of float32, beside which the cost of a call is small.
NUMBERS_PER_CHUNK = 2**22
# The points that are computed on at a time, which fit the last cache of a core.
POINTS_PER_PIECE = 2**18
