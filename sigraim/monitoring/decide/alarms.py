"""The life of an alarm, whichever test raised it: it starts, grows, may be held, and ends."""

from dataclasses import replace

from sigraim.monitoring.checks.evidence import Excursion
from sigraim.monitoring.records import Alarm
from sigraim.readers import Series


def started(metric: str, series: Series, excursion: Excursion) -> Alarm:
    start_s = excursion.start_s
    return Alarm(metric, *series, start_s, start_s, id=f"{metric}/{series}@{start_s:.15g}")


def continued(alarm: Alarm, excursion: Excursion) -> Alarm:
    changes_db = [each for each in (alarm.change_db, excursion.change_db) if each is not None]
    return replace(
        alarm,
        end_s=max(alarm.end_s, excursion.end_s),
        change_db=max(changes_db, key=abs, default=None),
        in_event=alarm.in_event or excursion.in_event,
        held=alarm.held or excursion.held,
        ended=excursion.ended,
    )


def at_end_of_log(alarm: Alarm, absent_s: float, window_s: float) -> Alarm:
    """An alarm no longer stands on a series that has gone."""
    return replace(alarm, ended="signal lost") if absent_s > window_s else alarm
