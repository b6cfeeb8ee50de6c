"""The quick tier of validate_estimate.py, with limits of about 3.5 standard errors."""

import numpy as np
import pytest
from scipy.special import bdtr, chdtr

from support.estimate_calibration import STUDIES, calibrate

RARE = 5e-4


@pytest.mark.parametrize("name", STUDIES)
def test_estimates_are_centred_and_as_precise_as_designed(name):
    scenario, options = STUDIES[name]
    replicates = 2 if "readings" in options else 8
    design, errors, covered, flagged = calibrate(scenario, replicates, **options)
    scores = errors / design.cv
    assert not flagged
    assert abs(scores.mean()) < 3.5 / np.sqrt(replicates)
    assert RARE < chdtr(replicates, scores @ scores) < 1 - RARE
    assert bdtr(int(covered.sum()), replicates, 0.95) > RARE
