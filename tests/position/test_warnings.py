from dataclasses import replace

import numpy as np
import pytest

from sigraim.notices import Severity
from sigraim.position import (
    AraimSpec,
    Period,
    PositionStudy,
    Residuals,
    Satellite,
    ScheduledOutage,
    Site,
    Support,
)
from tests.position.helpers import EIGHT, SPEC

HOUR = {"site": Site(48, 4), "period": Period(3600, 600)}
NEVER_FAULTY = Support(sigma_ura_m=1, sigma_ure_m=1, b_nom_m=0, p_sat=0, p_const=0)


def codes(report):
    assert all(each.severity is Severity.WARNING for each in report.warnings)
    return {each.code for each in report.warnings}


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"spec": replace(SPEC, protection="slope")}, "slope-levels-decide"),
        ({"spec": replace(SPEC, beta=0.9)}, "beta-over-half"),
        ({"spec": AraimSpec(support={"G": NEVER_FAULTY}, hal_m=40)}, "zero-p-sat"),
        ({"satellites": (*EIGHT, Satellite("E01", 0, 40))}, "lone-satellite"),
        ({"satellites": (*EIGHT, Satellite("G30", 0, -5))}, "below-horizon"),
        ({"shared_clocks": ("GJ",)}, "unused-shared-clocks"),
        (HOUR | {"period": Period(3600, 1800)}, "coarse-step"),
        (HOUR | {"mask_deg": -5}, "mask-below-horizon"),
        (HOUR | {"availability": 0.0099}, "tiny-required-share"),
        (HOUR | {"outages": (ScheduledOutage("G01", 0, 2),)}, "short-scheduled-outage"),
        (HOUR | {"outages": (ScheduledOutage("G01", 4000, 5000),)}, "outage-outside-period"),
    ],
)
def test_each_doubt_has_its_own_code(keys, code):
    plain = {"spec": replace(SPEC, protection="bound"), "satellites": tuple(EIGHT)}
    assert codes(PositionStudy(**plain | keys).run()) == {code}


def test_the_doubts_on_residuals_have_codes():
    rows = [(t, s.id, s.azimuth_deg, s.elevation_deg) for t in (0, 1, 2, 9) for s in EIGHT]
    residuals = Residuals(*zip(*rows, strict=True), np.zeros(len(rows)))
    report = PositionStudy(spec=replace(SPEC, protection="bound")).monitor(residuals)
    assert codes(report) == {"zero-residuals", "missing-epochs"}


def test_progress_over_several_sites_rises_to_the_whole():
    shares = []
    sites = (Site(0, 0, name="a"), Site(9, 9, name="b"))
    study = PositionStudy(spec=SPEC, sites=sites, period=HOUR["period"])
    study.run(lambda done, total: shares.append(done / total))
    assert shares == [0.5, 1]
