"""Data sets to try things on: simulated, undersampled, and compared with the full ones."""
