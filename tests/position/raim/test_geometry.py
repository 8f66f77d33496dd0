from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigraim.errors import InputError
from sigraim.position import LinearTest, Ranging, Satellite, assess_geometry
from tests.position.helpers import (
    EIGHT,
    SLOPE,
    SPEC,
    STATION,
    design_matrix,
    random_sky,
    scipy_noncentrality,
    slopes_by_injection,
)

LENIENT = replace(SPEC, hal_m=1e30, val_m=None)
RING = [Satellite(f"G{n + 1}", 60 * n + 7, 30) for n in range(6)]


@given(st.integers(0, 10**6), st.integers(5, 12), st.sampled_from([0, 2, 6]))
def test_figures_agree_with_injected_biases(seed, gps, galileo):
    sky = random_sky(np.random.default_rng(seed), G=gps, E=galileo)
    result = assess_geometry(replace(SPEC, ranging=Ranging(2, 1)), sky)
    sigma_m = np.hypot(2, 1 / np.sin(np.radians([each.elevation_deg for each in sky])))
    horizontal_m, vertical_m = slopes_by_injection(sky, sigma_m)
    general = LinearTest(design_matrix(sky), covariance=sigma_m**2, alpha=SPEC.alpha)
    shift = scipy_noncentrality(general.dof, SPEC.alpha, SPEC.beta) ** 0.5
    assert result.dof == general.dof
    assert [s.horizontal_slope_m for s in result.satellites] == pytest.approx(
        horizontal_m, rel=1e-4
    )
    assert [result.hpl_m, result.vpl_m] == pytest.approx(
        [horizontal_m.max() * shift, vertical_m.max() * shift], rel=1e-4
    )
    assert [s.detectable_bias_m for s in result.satellites] == pytest.approx(
        general.detectable_size(np.eye(len(sky)), SPEC.beta), rel=1e-4
    )


def test_station_misses_its_detectable_bias_with_probability_beta():
    result = assess_geometry(replace(STATION, beta=0.1), EIGHT)
    ranges_m = 1e6 + np.random.default_rng(0).normal(0, 6, (200_000, 8))
    ranges_m[:, 0] += result.satellites[0].detectable_bias_m
    assert (result.dof, result.hpl_m, result.available) == (7, None, True)
    assert (8 * ranges_m.var(axis=1) / 36 < result.threshold).mean() == pytest.approx(
        0.1, abs=0.003
    )
    assert not assess_geometry(replace(STATION, max_bias_m=50), EIGHT).available


def worst_vertical_risk(result, sky, level_m):
    sigma_m = 6 * np.linalg.norm(np.linalg.pinv(design_matrix(sky))[2])
    shifts = np.linspace(1e-3, 12, 1500)
    errors_m = slopes_by_injection(sky, 6)[1].max() * shifts
    beyond = stats.norm.sf(level_m, errors_m, sigma_m) + stats.norm.cdf(-level_m, errors_m, sigma_m)
    return (stats.ncx2.cdf(result.threshold, result.dof, shifts**2) * beyond).max()


@given(st.integers(0, 10**6), st.integers(5, 40), st.sampled_from([0.2, 1e-3, 1e-7]))
def test_vertical_bound_holds_and_is_tight(seed, count, beta):
    sky = random_sky(np.random.default_rng(seed), G=count)
    result = assess_geometry(replace(SPEC, beta=beta), sky)
    assert worst_vertical_risk(result, sky, result.vpl_bound_m) <= beta
    if beta < 0.2 and result.vpl_bound_m > 1.01 * result.vpl_m:
        assert worst_vertical_risk(result, sky, 0.98 * result.vpl_bound_m) > beta


def rings(per_ring):
    """Two rings of satellites: the horizontal noise is the same in every direction."""
    return [
        Satellite(f"G{ring * per_ring + n + 1}", 360 * n / per_ring, elevation_deg)
        for ring, elevation_deg in enumerate([15, 65])
        for n in range(per_ring)
    ]


def test_vertical_bound_covers_the_tail_away_from_the_bias():
    # With so many satellites a bias hardly moves the position, and both tails count alike.
    sky = rings(200)
    result = assess_geometry(replace(SPEC, alpha=0.01, beta=0.3), sky)
    assert 0.15 < worst_vertical_risk(result, sky, result.vpl_bound_m) <= 0.3


@pytest.mark.parametrize("beta", [1e-2, 1e-7])
@pytest.mark.parametrize("per_ring", [4, 20, 200])
def test_horizontal_bound_holds_by_the_exact_law(per_ring, beta):
    sky = rings(per_ring)
    result = assess_geometry(replace(SPEC, beta=beta), sky)
    sigma_m = 6 * np.linalg.norm(np.linalg.pinv(design_matrix(sky))[0])
    shifts = np.linspace(1e-3, 20, 400)
    errors_m = slopes_by_injection(sky, 6)[0].max() * shifts
    beyond = stats.ncx2.sf((result.hpl_bound_m / sigma_m) ** 2, 2, (errors_m / sigma_m) ** 2)
    missed = stats.ncx2.cdf(result.threshold, result.dof, shifts**2)
    assert beta / 100 < (missed * beyond).max() <= beta


def test_the_slope_level_is_not_a_bound():
    result = assess_geometry(SLOPE, EIGHT)
    assert worst_vertical_risk(result, EIGHT, result.vpl_m) == pytest.approx(3.65e-3, rel=0.01)
    assert worst_vertical_risk(result, EIGHT, 100) == pytest.approx(1.016e-3, rel=0.001)
    assert (result.available, result.proven) == (True, False)
    assert assess_geometry(SPEC, EIGHT).reason == "VPL bound exceeds VAL"


def test_simulated_horizontal_risk_is_within_the_bound_but_not_the_slope_level():
    rng = np.random.default_rng(3)
    sky = random_sky(rng, G=16)
    result = assess_geometry(replace(SPEC, alpha=0.01, beta=0.02), sky)
    design, worst = design_matrix(sky), slopes_by_injection(sky, 6)[0].argmax()
    solve, noise_m, risks = np.linalg.pinv(design), rng.normal(0, 6, (16, 30_000)), []
    for bias_m in np.linspace(0, 1.1 * result.satellites[worst].detectable_bias_m, 12):
        ranges_m = noise_m + bias_m * np.eye(16)[:, [worst]]
        states = solve @ ranges_m
        missed = np.square(ranges_m - design @ states).sum(axis=0) / 36 < result.threshold
        errors_m = np.hypot(*states[:2])
        risks.append([(missed & (errors_m > m)).mean() for m in (result.hpl_m, result.hpl_bound_m)])
    by_slope, by_bound = np.max(risks, axis=0)
    assert 0.002 < by_bound < 0.02 < by_slope


@pytest.mark.parametrize("count", range(5))
def test_too_few_satellites(count):
    result = assess_geometry(LENIENT, EIGHT[:count])
    assert (result.available, result.dof, result.hpl_m) == (False, 0, np.inf)
    assert result.reason == f"too few satellites: {count} in use, and the test needs 5"


def test_each_constellation_costs_a_satellite():
    assert (
        "needs 6"
        in assess_geometry(LENIENT, [*EIGHT[:3], *random_sky(np.random.default_rng(0), E=2)]).reason
    )
    assert "needs 2" in assess_geometry(STATION, EIGHT[:1]).reason


@pytest.mark.parametrize(
    "sky",
    [
        RING,
        [Satellite(f"G{n + 1}", 180 * (n % 2), 10 * n + 5) for n in range(8)],
        [Satellite(f"G{n + 1}", 40 * n, 90) for n in range(8)],
        [*RING, *(Satellite(f"E{n + 1}", 70 * n, 60) for n in range(4))],
    ],
    ids=["cone", "plane", "zenith", "a cone per constellation"],
)
def test_singular_geometry(sky):
    result = assess_geometry(LENIENT, sky)
    assert (result.available, result.hpl_m, result.hpl_bound_m) == (False, np.inf, np.inf)
    assert result.reason.startswith("singular")


@pytest.mark.parametrize("elevation_deg", [90, 70, 30.01])
def test_the_one_satellite_that_fixes_the_height_is_hidden(elevation_deg):
    result = assess_geometry(LENIENT, [*RING, Satellite("G30", 10, elevation_deg)])
    assert result.reason == "the geometry hides a fault on G30"
    assert (result.available, result.vpl_m) == (False, np.inf)
    assert result.satellites[-1].detectable_bias_m == np.inf


@pytest.mark.parametrize("top_deg", [80, 30.1])
@pytest.mark.parametrize("offset_deg", [1e-1, 1e-2, 2e-3, 1e-4, 1e-6, 1e-9])
def test_rounding_never_lowers_a_level(offset_deg, top_deg):
    sky = [*RING[1:], Satellite("G1", 7, 30 + offset_deg), Satellite("G30", 10, top_deg)]
    result = assess_geometry(LENIENT, sky)
    with mpmath.workdps(50):
        design = mpmath.matrix(design_matrix(sky).tolist())
        gain = (design.T * design) ** -1 * design.T
        hat = design * gain
        slope_m = 6 * float(max(abs(gain[2, n]) / mpmath.sqrt(1 - hat[n, n]) for n in range(7)))
    exact_m = slope_m * scipy_noncentrality(3, SPEC.alpha, SPEC.beta) ** 0.5
    assert result.vpl_m >= exact_m
    if offset_deg >= 2e-3:
        assert result.vpl_m == pytest.approx(exact_m, rel=1e-3)


def test_the_only_satellite_of_a_constellation_adds_nothing():
    sky = [*EIGHT, Satellite("E1", 10, 40)]
    alone, plain = assess_geometry(SPEC, sky), assess_geometry(SPEC, EIGHT)
    assert [alone.dof, alone.hpl_m, alone.vpl_bound_m] == pytest.approx(
        [4, plain.hpl_m, plain.vpl_bound_m]
    )
    assert alone.satellites[-1].detectable_bias_m == np.inf
    assert assess_geometry(STATION, sky).reason == "the geometry hides a fault on E01"


@pytest.mark.parametrize(
    ("spec", "level", "name"), [(SLOPE, "hpl_m", "HPL"), (LENIENT, "hpl_bound_m", "HPL bound")]
)
def test_a_limit_just_under_the_level_is_not_met(spec, level, name):
    hpl_m = getattr(assess_geometry(spec, EIGHT), level)
    assert assess_geometry(replace(spec, hal_m=hpl_m), EIGHT).available
    under = replace(spec, hal_m=np.nextafter(hpl_m, 0))
    assert assess_geometry(under, EIGHT).reason == f"{name} exceeds HAL"


def test_with_exclusion_the_levels_are_the_worst_of_all_remainders_at_a_share_of_beta():
    result = assess_geometry(replace(LENIENT, exclusion=True), EIGHT)
    remainders = [[s for s in EIGHT if s is not out] for out in (None, *EIGHT)]
    plain = [assess_geometry(replace(LENIENT, beta=1e-3 / 9), sky) for sky in remainders]
    assert result.hpl_bound_m == pytest.approx(max(each.hpl_bound_m for each in plain))
    risks = [
        worst_vertical_risk(r, sky, result.vpl_bound_m)
        for r, sky in zip(plain, remainders, strict=True)
    ]
    assert 5e-5 < sum(risks) <= 1e-3


def test_exclusion_needs_one_more_satellite():
    assert assess_geometry(LENIENT, EIGHT[:5]).available
    assert assess_geometry(replace(LENIENT, exclusion=True), EIGHT[:5]).reason == (
        "with G01 excluded, too few satellites: 4 in use, and the test needs 5"
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Satellite("G1", 0, 90.5), "elevation of G01"),
        (lambda: Satellite("G1", np.nan, 5), "azimuth"),
        (lambda: Satellite("7", 0, 5), "not a satellite name"),
        (lambda: assess_geometry(SPEC, [*EIGHT, Satellite("g 1", 0, 5)]), "G01 is listed twice"),
        (lambda: replace(SPEC, hal_m=np.inf), "hal"),
        (lambda: replace(SPEC, hal_m=None), "needs hal"),
        (lambda: replace(SPEC, receiver="station"), "max_bias"),
        (lambda: Ranging(0), "sigma"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
