"""From an experiment to a spectrum: the direct dimension, phases, sign and sizes, and a job that is ready. It knows
no format by name. `prepare` has the outline.
"""

# The modules that other folders may import.
__all__ = [
    "baselines",
    "deciding",
    "direct",
    "phasing",
    "prepare",
    "prepared",
    "recipe",
    "sizes",
    "stored_steps",
]
