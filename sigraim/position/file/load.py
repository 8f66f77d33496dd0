"""From a position file, and the options that override it, to a study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from sigraim.config.document import Document
from sigraim.config.validation import Fault, reject, validate
from sigraim.errors import InputError
from sigraim.gnss.names import require_distinct
from sigraim.notices import Notice
from sigraim.position import (
    Almanac,
    ClockModel,
    Period,
    PositionStudy,
    Satellite,
    ScheduledOutage,
    Site,
    combine_almanacs,
    nominal_almanac,
)
from sigraim.position.file.keys import PositionFile, Scenario
from sigraim.position.file.places import placed
from sigraim.position.file.spec import araim_spec, raim_spec, spec_faults
from sigraim.position.nominal import CONSTELLATIONS
from sigraim.position.warnings import unnamed_constellation
from sigraim.readers.almanac import read_almanac

SITE_STEP_S = 60.0

# A satellite, and when its outage begins and ends: in UTC, or in seconds from the start.
StatedOutage = tuple[str, datetime | float, datetime | float]


def require_geometry(document: Document, study: PositionStudy) -> None:
    if not study.satellites and not study.is_forecast:
        raise document.error(
            (),
            "there is no geometry. Add [[satellite]] or [[site]] tables, or a [scenario] with a "
            'site or a grid; or give "sigraim raim" --site, --grid or --residuals.',
        )


def build_study(
    document: Document,
    options: Scenario | None = None,
    *,
    outages: Sequence[StatedOutage] = (),
    with_scenario: bool = True,
) -> PositionStudy:
    """`options` and `outages` come from the command line. Options go before the file's scenario."""
    document.require_kind("position")
    file = validate(document, PositionFile)
    if faults := [*spec_faults(file), *_geometry_faults(file)]:
        raise reject(document, faults)
    study = _study_of_listed_satellites(document, file)
    scenario = _merged(document, file.scenario if with_scenario else None, options)
    study = replace(study, exclude=scenario.exclude or ())
    if not with_scenario:
        return study
    has_place = scenario.site is not None or scenario.grid is not None
    if not has_place and not file.site:
        if file.outage or outages or any(v is not None for k, v in scenario if k != "exclude"):
            raise document.error(
                ("scenario",), "say where: give a site or a grid (--site, --grid)."
            )
        return study

    sites = () if has_place else tuple(_named_sites(document, file))
    with placed(document):
        period = _period(scenario, study.max_outage_s)
        almanac = _almanac(scenario, period)
        scheduled = [_scheduled(outage, period, almanac) for outage in outages]
    for index, each in enumerate(file.outage):
        with placed(document, "outage", index):
            scheduled.append(_scheduled((each.satellite, each.begins, each.ends), period, almanac))
    with placed(document):
        return replace(
            study,
            almanac=almanac,
            site=scenario.site,
            sites=sites,
            grid_deg=scenario.grid,
            period=period,
            outages=tuple(scheduled),
            warnings=(*study.warnings, *_unnamed_constellations(scenario, almanac)),
        )


def _study_of_listed_satellites(document: Document, file: PositionFile) -> PositionStudy:
    spec, found = (
        araim_spec(document, file, file.araim) if file.araim else raim_spec(document, file)
    )
    with placed(document, "clock"):
        clock = ClockModel(**dict(file.clock)) if file.clock else None
    with placed(document, "satellite"):
        require_distinct(each.id for each in file.satellite)
    wanted = file.requirements
    return PositionStudy(
        spec=spec,
        name=file.name,
        mask_deg=file.receiver.mask,
        satellites=tuple(Satellite(s.id, s.azimuth, s.elevation, s.sigma) for s in file.satellite),
        clock=clock,
        availability=wanted.availability,
        coverage=wanted.coverage,
        max_outage_s=None if wanted.max_outage is None else float(wanted.max_outage),
        shared_clocks=file.receiver.shared_clocks,
        operation=wanted.operation,
        warnings=tuple(found),
    )


def _geometry_faults(file: PositionFile) -> Iterator[Fault]:
    for table, key, names in (
        ("satellite", "id", [each.id for each in file.satellite]),
        ("site", "name", [each.name for each in file.site]),
    ):
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if first.setdefault(name, index) != index:
                yield (table, index, key), f"{name[:40]} is listed twice."
    if file.scenario and file.satellite:
        yield ("scenario",), "give [[satellite]] tables or a [scenario], not both."
    if file.scenario and file.scenario.site and file.scenario.grid:
        yield ("scenario", "grid"), "give a site or a grid, not both."
    if file.site and file.satellite:
        yield ("site",), "give [[satellite]] or [[site]] tables, not both."
    if file.site and file.scenario and (file.scenario.site or file.scenario.grid):
        yield ("site",), "give [[site]] tables, or a site or a grid in [scenario], not both."


def _merged(document: Document, written: Scenario | None, options: Scenario | None) -> Scenario:
    keys = {key: value for key, value in written or () if value is not None}
    given = {key: value for key, value in options or () if value is not None}
    if "almanac" in keys:
        folder = Path(document.holder(("scenario", "almanac")).path).parent
        keys["almanac"] = tuple(str(folder / name) for name in keys["almanac"])
    if "site" in given or "grid" in given:
        keys |= {"site": None, "grid": None}
    if "constellations" in given and "almanac" not in given:
        keys |= {"almanac": None, "start": None}
    given["exclude"] = keys.get("exclude", ()) + given.get("exclude", ())
    return Scenario.model_construct(**keys | given)


def _named_sites(document: Document, file: PositionFile) -> Iterator[Site]:
    for index, each in enumerate(file.site):
        with placed(document, "site", index):
            site = Site(each.latitude, each.longitude, each.height, each.name)
        yield site


def _period(scenario: Scenario, max_outage_s: float | None) -> Period:
    usual_step_s = Period.step_s if scenario.grid else SITE_STEP_S
    return Period(
        duration_s=float(scenario.duration or Period.duration_s),
        step_s=float(scenario.step or min(usual_step_s, max_outage_s or usual_step_s)),
        start=scenario.start,
    )


def _almanac(scenario: Scenario, period: Period) -> Almanac:
    if scenario.almanac is None:
        if scenario.start:
            raise InputError("a start needs an almanac: the nominal constellations have no date.")
        return nominal_almanac(*scenario.constellations or ())
    almanacs, source = [], dict[str, str]()
    for path in scenario.almanac:
        almanacs.append(read_almanac(path))
        if twice := sorted(source.keys() & almanacs[-1].ids):
            raise InputError(f"satellite {twice[0]} is also in {source[twice[0]]}.", path=path)
        source |= dict.fromkeys(almanacs[-1].ids, path)
    letters = {name[0] for name in source}
    for name in scenario.constellations or ():
        if CONSTELLATIONS[name] not in letters:
            almanacs.append(nominal_almanac(name))
    return combine_almanacs(almanacs, period)


def _unnamed_constellations(scenario: Scenario, almanac: Almanac) -> Iterator[Notice]:
    """A list of constellations could be taken to choose among those of the almanacs."""
    letters = {name[0] for name in almanac.ids}
    for name, letter in CONSTELLATIONS.items():
        is_named = name == "gps" or name in (scenario.constellations or CONSTELLATIONS)
        if letter in letters and not is_named:
            yield unnamed_constellation(name)


def _scheduled(outage: StatedOutage, period: Period, almanac: Almanac) -> ScheduledOutage:
    satellite, begins, ends = outage
    if satellite not in almanac.ids:
        raise InputError(f"cannot schedule an outage of {satellite}: there is no such satellite.")

    def from_start_s(moment: datetime | float) -> float:
        if not isinstance(moment, datetime):
            return moment
        if period.start is None:
            raise InputError(
                f"the outage of {satellite} has a date, so the period needs an almanac and a "
                'start. Or give times after the start, such as "2 h".'
            )
        return (moment - period.start).total_seconds()

    return ScheduledOutage(satellite, from_start_s(begins), from_start_s(ends))
