"""Generation-only indices."""

from itertools import product

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.reliability import generation_adequacy


def test_published_indices(rts, rbts):
    result = generation_adequacy(rts)
    assert round(result.lole_hours, 5) == 9.39418
    assert round(result.lole_days, 5) == 1.36886
    assert round(result.eens_mwh) == 1176
    assert round(result.lolp, 5) == 0.08458
    result = generation_adequacy(rbts)
    assert result.lole_hours == pytest.approx(1.0919, abs=0.001)
    assert result.eens_mwh == pytest.approx(9.8613, abs=0.0001)


@pytest.mark.parametrize(("digits", "accuracy"), [(0, 1e-12), (2, 1e-12), (9, 1e-4)])
def test_against_every_state(digits, accuracy):
    rng = np.random.default_rng(digits)
    mw, fail, repair = rng.uniform(5, 60, 7).round(digits), *rng.uniform([[2], [50]], 99, (2, 7))
    load = mw[:4].sum() + 0.01 * (digits == 9)  # a tie, where the table is exact
    case = gs.Case(
        buses={"bus": [1], "type": "slack", "pd_mw": load},
        generators={
            "bus": 1,
            "pmax_mw": mw,
            "failure_rate_per_yr": fail,
            "repair_hours": 8760 / repair,
        },
    )
    out = np.array(list(product([0, 1], repeat=7)))
    p = np.prod(np.where(out, fail, repair) / (fail + repair), axis=1)
    short = (load - (1 - out) @ mw).round(9)
    ends = (out * repair * (short[:, None] <= mw + 1e-9)).sum(axis=1)
    result = generation_adequacy(case)
    assert result.lolp == pytest.approx(p @ (short > 0))
    assert result.eens_mwh == pytest.approx(8760 * p @ short.clip(0), rel=accuracy)
    assert result.frequency_per_yr == pytest.approx(p @ (ends * (short > 0)))
    assert result.outages["cumulative"].iloc[0] == pytest.approx(1)
    assert np.isnan(result.lole_days)


def test_a_short_curve_stands_for_the_year(rbts):
    day = rbts.replace(load_curve={"load_fraction": [1, 0], "hours": [6, 18], "day": 1})
    result = generation_adequacy(day)
    assert result.lole_hours == pytest.approx(2190 * result.lolp)
    assert result.lole_days == pytest.approx(365 * result.lolp)


def test_branches_need_no_outage_data(rbts):
    bare = rbts.edit("branches", failure_rate_per_yr=None)
    assert generation_adequacy(bare).lolp == generation_adequacy(rbts).lolp


def test_the_capacity_that_stands_for_none_draws_a_warning(rbts):
    with pytest.warns(gs.GridWarning, match="generator 3 has a pmax_mw of 9999"):
        generation_adequacy(rbts.edit("generators", 3, pmax_mw=9999))
