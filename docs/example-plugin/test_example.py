import pytest
from nusecho_example import Drift, Early, Firm, FirstAxisEcho

import nusecho.testing


@pytest.mark.parametrize("plugin", [Firm(), FirstAxisEcho(), Drift(left=0.8), Early()])
def test_plugin(plugin):
    nusecho.testing.check(plugin)
