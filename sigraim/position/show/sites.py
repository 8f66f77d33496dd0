"""Availability at one site or at several as text, JSON fields and CSV columns."""

from functools import partial

import numpy as np

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import duration, plural
from sigraim.position import NamedSites, PositionReport, PositionStudy, Site, SiteAvailability
from sigraim.position.methods import Spec
from sigraim.position.period import outage_bound_s
from sigraim.position.show import forecast, parts
from sigraim.position.show.parts import Fields, metres, percent

MAX_NAMES_IN_SUMMARY = 5
_MAX_NAME_WIDTH = 18


def site_summary(report: PositionReport, result: SiteAvailability) -> str:
    study = report.study
    outages = plural(len(result.outages), "outage")
    if result.outages:
        longest_s = float(outage_bound_s(result.longest_outage_s, study.period.step_s))
        outages += f" of up to {duration(longest_s)}"
    return (
        f"{percent(result.availability, study.availability)} of the period, with {outages}; "
        f"{forecast.requirement(study)} needed."
    )


def summary(_report: PositionReport, sites: NamedSites) -> str:
    failed = [str(each.site.name) for each in sites.verdicts if not each.available]
    passed = f"{len(sites.verdicts) - len(failed)} of {plural(len(sites.verdicts), 'site')} passed"
    if not failed:
        return f"{passed}."
    more = ", ..." if len(failed) > MAX_NAMES_IN_SUMMARY else "."
    return f"{passed}. Failed: {', '.join(failed[:MAX_NAMES_IN_SUMMARY])}{more}"


def _outage_blocks(study: PositionStudy, result: SiteAvailability) -> list[Block]:
    unit = "UTC" if study.period.start else "s"
    return parts.outage_blocks(result.outages, partial(forecast.moment, study), unit)


def site_blocks(report: PositionReport, result: SiteAvailability) -> list[Block]:
    study, site = report.study, report.study.site
    assert site is not None
    where = f"Site {site.latitude_deg:.10g}, {site.longitude_deg:.10g}, {site.height_m:g} m"
    return [
        *forecast.period_blocks(report, where),
        *parts.worst_level_blocks(study.spec, result.timeline),
        *_outage_blocks(study, result),
    ]


def blocks(report: PositionReport, sites: NamedSites) -> list[Block]:
    study = report.study
    levels = study.spec.limits[:2]
    rows = [
        [
            str(each.site.name)[:_MAX_NAME_WIDTH],
            "pass" if each.available else "FAIL",
            percent(each.result.availability, study.availability),
            str(len(each.result.outages)),
            *(metres(limit.worst_m(each.result.timeline)) for limit in levels),
        ]
        for each in sites.verdicts
    ]
    headers = ["Site", "", "Available", "Outages", *(f"{limit.name} (m)" for limit in levels)]
    shown: list[Block] = [
        *forecast.period_blocks(report, plural(len(rows), "site")),
        Text(f"Each needs {forecast.requirement(study)}. The levels are the worst of the period."),
        Text(),
        Table(headers, rows, "ll" + "r" * (len(headers) - 2)),
    ]
    for each in sites.verdicts:
        if each.result.outages:
            heading = Text(f"{each.site.name}: {site_summary(report, each.result)}", "strong")
            shown += [Text(), heading, *_outage_blocks(study, each.result)[1:]]
    return shown


def _figures(spec: Spec, site: Site, result: SiteAvailability) -> Fields:
    return {
        "site": [site.latitude_deg, site.longitude_deg, site.height_m],
        "longest_outage_s": result.longest_outage_s,
        **parts.timeline_fields(spec, result),
    }


def site_fields(report: PositionReport, result: SiteAvailability) -> Fields:
    study = report.study
    assert study.site is not None
    return forecast.period_fields(study) | _figures(study.spec, study.site, result)


def json_fields(report: PositionReport, sites: NamedSites) -> Fields:
    """The figures of each site, and at the top level the worst of them."""
    spec, worst = report.study.spec, sites.worst
    return {
        **forecast.period_fields(report.study),
        "availability": worst.availability,
        "longest_outage_s": worst.longest_outage_s,
        **parts.worst_level_fields(spec, worst.timeline),
        "sites": [
            {"name": each.site.name, "available": each.available}
            | _figures(spec, each.site, each.result)
            for each in sites.verdicts
        ],
    }


def site_columns(_report: PositionReport, result: SiteAvailability) -> Fields:
    """One value per epoch."""
    return {"time_s": result.timeline.times_s} | parts.timeline_columns(result.timeline)


def csv_columns(report: PositionReport, sites: NamedSites) -> Fields:
    """One value per site and epoch."""
    names = np.array([each.site.name for each in sites.verdicts], dtype=object)
    by_epoch = np.repeat(names, len(sites.verdicts[0].result.timeline.times_s))
    return {"site": by_epoch} | site_columns(report, sites.worst)
