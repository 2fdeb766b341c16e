"""The default method stays as faithful as it is. Each limit is 3 % above its present error."""

import pytest
from scipy.stats import gmean

from nusecho import reconstruct
from nusecho.scores import score
from support import reference, spectrum


@pytest.mark.parametrize(
    ("names", "level", "representation", "most"),
    [
        ("acbp-hsqc sod1-hsqc savinase-hsqc ubiquitin-hsqc methyl-hmqc", "1of8a", "echo", 0.0899),
        ("acbp-hsqc sod1-hsqc savinase-hsqc ubiquitin-hsqc methyl-hmqc", "1of4b", "echo", 0.0385),
        ("acbp-hsqc sod1-hsqc", "1of4a", "plain", 0.0374),
        ("ubiquitin-hnco", "1of20a", "echo", 0.1074),
    ],
    ids=["an eighth", "a quarter", "plain", "3D"],
)
def test_the_error_against_the_full_measurement(names, level, representation, most):
    errors = []
    for name in names.split():
        full, data = reference(name, level)
        fid = reconstruct(data, representation=representation, check=False, phases="keep", workers=1).fid
        errors.append(score(spectrum(fid), spectrum(full)).error)
    assert gmean(errors) < most
