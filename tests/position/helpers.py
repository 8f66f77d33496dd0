"""Geometries, files and reference calculations for the position tests."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from sigraim.position import AraimSpec, PositionSpec, Ranging, Satellite, Support

AZIMUTHS = [77.5, 43.7, 97.2, 299.4, 141.7, 202.4, 3.7, 323.0]
ELEVATIONS = [16.5, 40.8, 35.7, 40.9, 33.0, 25.2, 85.4, 61.6]
EIGHT = [Satellite(f"G{n + 1}", AZIMUTHS[n], ELEVATIONS[n]) for n in range(8)]
SPEC = PositionSpec(alpha=6.6667e-5, beta=1e-3, ranging=Ranging(6), hal_m=556, val_m=100)
SLOPE = replace(SPEC, protection="slope")
STATION = replace(SPEC, receiver="station", hal_m=None, val_m=None, max_bias_m=60)
STUDIES = Support(sigma_ura_m=1, sigma_ure_m=2 / 3, b_nom_m=0.75, p_sat=1e-5, p_const=1e-4)
LPV = AraimSpec(support=dict.fromkeys("GERC", STUDIES), hal_m=40, val_m=35)


def random_sky(rng, **counts):
    """Such as random_sky(rng, G=7, E=5)."""
    return [
        Satellite(f"{letter}{number + 1}", rng.uniform(0, 360), rng.uniform(5, 90))
        for letter, count in counts.items()
        for number in range(count)
    ]


def design_matrix(satellites):
    azimuth, elevation = np.radians([[s.azimuth_deg, s.elevation_deg] for s in satellites]).T
    letters = sorted({s.id[0] for s in satellites})
    clocks = [[s.id[0] == letter for s in satellites] for letter in letters]
    level = np.cos(elevation)
    return np.array(
        [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), *clocks]
    ).T


def scipy_noncentrality(dof, alpha, beta):
    limit = stats.chi2.isf(alpha, dof)
    return optimize.brentq(lambda value: stats.ncx2.cdf(limit, dof, value) - beta, 1e-6, 2000)


def slopes_by_injection(satellites, sigma_m):
    """Horizontal and vertical slopes, from solving with a bias on each satellite in turn."""
    design = design_matrix(satellites) / np.reshape(sigma_m, (-1, 1))
    errors, energy, *_ = np.linalg.lstsq(design, np.eye(len(satellites)), rcond=None)
    return np.hypot(*errors[:2]) / np.sqrt(energy), np.abs(errors[2]) / np.sqrt(energy)


def position_text(
    requirements='hal = "556 m"\nval = "100 m"', more="", satellites=EIGHT, sigma='"6 m"'
):
    tables = "".join(
        f'[[satellite]]\nid = "{s.id}"\nazimuth = {s.azimuth_deg}\nelevation = {s.elevation_deg}\n'
        for s in satellites
    )
    return (
        f'kind = "position"\n[requirements]\nalpha = 6.6667e-5\nbeta = 1e-3\n{requirements}\n'
        f"[ranging]\nsigma = {sigma}\n{more}\n{tables}"
    )


def made_up_elements(prn):
    """Eccentricity, inclination, node rate, root of the axis, node, perigee and mean anomaly."""
    plane, slot = prn % 6, prn // 6
    angles = (plane * 1.047, prn * 0.9, slot * 1.21 + plane * 0.5 - prn * 0.9)
    wrapped = [math.remainder(angle, math.tau) for angle in angles]
    return 0.001 * prn, 0.94 + 0.001 * prn, -8e-9 + 1e-11 * prn, 5153.5 + 0.01 * prn, *wrapped


def yuma_text(week=38, toa_s=503808, count=30, unhealthy=(4,)):
    labels = (
        *("ID", "Health", "Eccentricity", "Time of Applicability(s)", "Orbital Inclination(rad)"),
        *("Rate of Right Ascen(r/s)", "SQRT(A)  (m 1/2)", "Right Ascen at Week(rad)"),
        *("Argument of Perigee(rad)", "Mean Anom(rad)", "Af0(s)", "Af1(s/s)", "week"),
    )
    lines = []
    for prn in range(1, count + 1):
        eccentricity, *rest = (f"{value:.14E}" for value in made_up_elements(prn))
        health = "063" if prn in unhealthy else "000"
        values = (f"{prn:02d}", health, eccentricity, f"{toa_s:.4f}", *rest, "0.0", "0.0", week)
        lines.append(f"******** Week {week} almanac for PRN-{prn:02d} ********")
        lines += [f"{label + ':':28}{value}" for label, value in zip(labels, values, strict=True)]
        lines.append("")
    return "\n".join(lines)


def sem_text(week=38, toa_s=503808, count=30, unhealthy=(4,)):
    lines = [f"{count}  MADEUP.ALM", f" {week} {toa_s}"]
    for prn in range(1, count + 1):
        eccentricity, inclination, rate, root, node, perigee, mean = made_up_elements(prn)
        rows = (
            (eccentricity, inclination / math.pi - 0.3, rate / math.pi),
            (root, node / math.pi, perigee / math.pi),
            (mean / math.pi, 0, 0),
        )
        lines += ["", str(prn), str(prn + 40), "0"]
        lines += [" ".join(f"{value: .14E}" for value in row) for row in rows]
        lines += ["63" if prn in unhealthy else "0", "11"]
    return "\n".join(lines) + "\n"
