import pytest

from nusecho import registry
from nusecho.testing import check

BUILT_IN = {entry.plugin.name: entry.plugin for entry in registry().entries if entry.origin == "nusecho"}


def test_the_promised_methods_are_there():
    assert {"bayes", "ist", "irls", "sift", "ml1r", "maxent", "iht", "omp", "clean", "lowrank"} <= set(BUILT_IN)
    assert not registry().failures


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_plugin_passes_the_authors_checks(name):
    options = {"sw": 2000} if name == "j-modulated" else {}
    check(BUILT_IN[name](**options), dimensions=[1] if name == "lowrank" else [1, 2, 3])
