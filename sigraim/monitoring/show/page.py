"""A monitor's report as an incident page, which needs no other file."""

from collections.abc import Sequence

from sigraim._version import __version__
from sigraim.monitoring.records import MonitorReport
from sigraim.monitoring.show.monitor import detail_blocks, monitor_blocks
from sigraim.monitoring.show.plot import monitor_figure
from sigraim.notices import Notice
from sigraim.output.blocks import Text, remark_blocks
from sigraim.output.figures import figure_bytes
from sigraim.output.html import block_html, image_html, page

_LIMITS = (
    "Times in seconds count from the log's first epoch. An event is a change that many signals "
    "of a band share. The checks see only what was logged: a spoofer that keeps all of that "
    "consistent is not seen. Calibrated figures are estimates, and not proven."
)


def incident_page(
    report: MonitorReport, max_blind: float, file: str, log: str, notices: Sequence[Notice]
) -> str:
    """`file` and `log` are what was run. The report must have been made with a timeline."""
    verdict, *findings = monitor_blocks(report, max_blind, all_phases=True)
    source = Text(f"Log: {log}. Requirement: {file}. Made by sigraim {__version__}.")
    picture = figure_bytes(monitor_figure(report), "svg")
    return page(
        "Incident report",
        [
            block_html(verdict, "h2"),
            *map(block_html, [source, *findings]),
            image_html(
                picture,
                "Each band's C/N0, tests and events, the checks that fired, and each series' state",
            ),
            *map(block_html, [Text(_LIMITS), *remark_blocks(notices)]),
            "<details><summary>Every alarm and series</summary>",
            *map(block_html, detail_blocks(report)),
            "</details>",
        ],
    )
