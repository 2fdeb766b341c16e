"""Schedule generators: one method a file."""

from nusecho import Generator, hookimpl

from ._burst import Burst
from ._exponential import Exponential
from ._j_modulated import JModulated
from ._jittered import Jittered
from ._poisson_disk import PoissonDisk
from ._poisson_gap import PoissonGap
from ._quantile import Quantile
from ._random import Random


@hookimpl
def nusecho_generators() -> list[type[Generator]]:
    return [PoissonGap, Random, Exponential, JModulated, PoissonDisk, Jittered, Quantile, Burst]
