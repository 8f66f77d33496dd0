"""The report on a calibration."""

from collections.abc import Iterator

from sigraim.monitoring import policy
from sigraim.monitoring.api.calibrate import Calibrated
from sigraim.monitoring.fitting.departures import Departures
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.design import Design
from sigraim.signal.calibrated.usual import Usual
from sigraim.signal.show.calibrated import calibrated_blocks


def calibration_blocks(fitted: Calibrated, result: MetricResult, path: str) -> Iterator[Block]:
    """The verdict of the file that was written to `path`, and its figures."""
    assert result.design
    samples = f"{result.design.calibration.samples:,} windows of {fitted.series} series"
    yield _headline(result, result.design)
    if not result.available and any(band.available for band in result.bands):
        yield Text("sigraim check goes by the worst single signal, and will not pass this file.")
    yield Text(f"Wrote {path}, calibrated on {samples}.")
    yield from _usual_blocks(result.design.calibration.usual)
    yield Text()
    yield Text("Calibrated figures, which are not proven", "strong")
    yield from calibrated_blocks(result, result.design)
    yield Text()
    yield from _departure_blocks(fitted.departures, result)


def _usual_blocks(usual: Usual) -> Iterator[Block]:
    if site := usual.site:
        yield Text(
            f"The receiver is static at {site.latitude_deg:.6f}, {site.longitude_deg:.6f}, "
            f"within {site.tolerance_m:g} m."
        )
    if usual.flat_sky_dbhz is not None and usual.flat_sky_dbhz >= policy.STRONG_SKY_DBHZ:
        yield Text(
            "The GPS satellites are all strong and alike, as from a simulator or a spoofer. "
            f"That was taken as normal up to {usual.flat_sky_dbhz:g} dB-Hz.",
            "warning",
        )


def _headline(result: MetricResult, design: Design) -> Text:
    """The worst signal decides the verdict of `check`. Interference is caught by the bands."""
    verdict = "AVAILABLE" if result.available else "UNAVAILABLE"
    if result.is_extrapolated:
        verdict += " (extrapolated)"
    passing = sum(signal.figures.meets(design.beta) for signal in result.signals)
    counts = f"{passing} of {numbers.plural(len(result.signals), 'signal')}"
    if bands := [band.available for band in result.bands if not band.group.system]:
        counts += f" and {sum(bands)} of {numbers.plural(len(bands), 'band')}"
        if all(bands) and not result.available:
            verdict = verdict.replace("UNAVAILABLE", "BANDS AVAILABLE")
            return Text(f"{verdict}: {counts} pass", "warning")
    return Text(f"{verdict}: {counts} pass", "good" if result.available else "bad")


def _departure_blocks(departures: Departures, result: MetricResult) -> Iterator[Block]:
    assert result.design
    tails = [s.alarm_tail[-1] for s in result.design.calibration.signals]
    windows, unit = departures.paper_windows, result.metric.kind.difference_unit
    rows = [
        ["Lag-1 correlation", f"{departures.correlation:.2f}", "0"],
        [
            "Std of a window's mean, over independent samples'",
            f"{departures.spread_ratio:.2f}",
            "1",
        ],
        ["Excess kurtosis", f"{departures.excess_kurtosis:.2f}", "0"],
        ["Widest tail of the statistic, over a Gaussian's", f"{max(tails):.2f}", "1"],
        [f"Quantisation step, {unit}", f"{departures.quantisation:.3g}", "0"],
        [
            f"Of {windows:,} periods, those where an uncalibrated FMA alarms",
            f"{departures.paper_alarm_windows:,}",
            f"{windows * result.task.alpha:.3g}",
        ],
    ]
    yield Text("How far the data is from independent Gaussian samples", "strong")
    yield Table(["", "Data", "Assumed"], rows, "lrr")
