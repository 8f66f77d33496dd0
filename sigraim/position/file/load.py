"""From a position file, and the options that override it, to a study."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sigraim.config.document import Document, Location
from sigraim.config.validation import reject, validate
from sigraim.errors import InputError
from sigraim.gnss.names import require_distinct
from sigraim.position import (
    Almanac,
    ClockModel,
    Period,
    PositionSpec,
    PositionStudy,
    Ranging,
    Satellite,
    nominal_almanac,
)
from sigraim.position.file.keys import PositionFile, Scenario
from sigraim.readers.almanac import read_almanac

SITE_STEP_S = 60.0


@contextmanager
def placed(document: Document, *location: str | int) -> Iterator[None]:
    """Points an error that names no file at a place in this one."""
    try:
        yield
    except InputError as error:
        if error.problems[0].path:
            raise
        raise document.error(location, error.problems[0].message) from None


def require_geometry(document: Document, study: PositionStudy) -> None:
    if not study.satellites and study.site is None and study.grid_deg is None:
        raise document.error(
            (),
            "there is no geometry. Add [[satellite]] tables, or a [scenario] with a site or a "
            'grid; or give "sigraim raim" --site, --grid or --residuals.',
        )


def build_study(
    document: Document, options: Scenario | None = None, *, with_scenario: bool = True
) -> PositionStudy:
    """`options` come from the command line, and go before the file's scenario."""
    document.require_kind("position")
    file = validate(document, PositionFile)
    if faults := _faults(file):
        raise reject(document, faults)
    wanted = file.requirements
    with placed(document, "ranging", "sigma"):
        ranging = Ranging(file.ranging.sigma.constant, file.ranging.sigma.zenith)
    with placed(document, "requirements"):
        spec = PositionSpec(
            alpha=wanted.alpha,
            beta=wanted.beta,
            ranging=ranging,
            hal_m=wanted.hal,
            val_m=wanted.val,
            max_bias_m=wanted.max_bias,
            receiver=file.receiver.type,
            protection=wanted.protection,
        )
    with placed(document, "clock"):
        clock = ClockModel(**dict(file.clock)) if file.clock else None
    with placed(document, "satellite"):
        require_distinct(each.id for each in file.satellite)
    study = PositionStudy(
        spec=spec,
        name=file.name,
        mask_deg=file.receiver.mask,
        satellites=tuple(Satellite(s.id, s.azimuth, s.elevation, s.sigma) for s in file.satellite),
        clock=clock,
        availability=wanted.availability,
        coverage=wanted.coverage,
    )
    scenario = _merged(document, file.scenario if with_scenario else None, options)
    study = replace(study, exclude=scenario.exclude or ())
    if scenario.site is None and scenario.grid is None:
        if any(value is not None for key, value in scenario if key != "exclude"):
            raise document.error(
                ("scenario",), "say where: give a site or a grid (--site, --grid)."
            )
        return study
    with placed(document):
        return _over_period(study, scenario)


def _faults(file: PositionFile) -> list[tuple[Location, str]]:
    faults: list[tuple[Location, str]] = []
    first: dict[str, int] = {}
    for index, satellite in enumerate(file.satellite):
        if first.setdefault(satellite.id, index) != index:
            faults.append((("satellite", index, "id"), f"{satellite.id} is listed twice."))
    if file.scenario and file.satellite:
        faults.append((("scenario",), "give [[satellite]] tables or a [scenario], not both."))
    if file.scenario and file.scenario.site and file.scenario.grid:
        faults.append((("scenario", "grid"), "give a site or a grid, not both."))
    return faults


def _merged(document: Document, written: Scenario | None, options: Scenario | None) -> Scenario:
    keys = {key: value for key, value in written or () if value is not None}
    given = {key: value for key, value in options or () if value is not None}
    if "almanac" in keys:
        keys["almanac"] = str(Path(document.path).parent / keys["almanac"])
    if "site" in given or "grid" in given:
        keys |= {"site": None, "grid": None}
    if "constellations" in given and "almanac" not in given:
        keys |= {"almanac": None, "start": None}
    given["exclude"] = keys.get("exclude", ()) + given.get("exclude", ())
    return Scenario.model_construct(**keys | given)


def _over_period(study: PositionStudy, scenario: Scenario) -> PositionStudy:
    names = scenario.constellations or ("gps",)
    if scenario.almanac is not None:
        others = [name for name in names if name != "gps"]
        nominal = nominal_almanac(*others).orbits if others else ()
        almanac = Almanac(read_almanac(scenario.almanac).orbits + nominal)
    elif scenario.start:
        raise InputError("a start needs an almanac: the nominal constellations have no date.")
    else:
        almanac = nominal_almanac(*names)
    period = Period(
        duration_s=float(scenario.duration or Period.duration_s),
        step_s=float(scenario.step or (SITE_STEP_S if scenario.site else Period.step_s)),
        start=scenario.start,
    )
    return replace(
        study, almanac=almanac, site=scenario.site, grid_deg=scenario.grid, period=period
    )
