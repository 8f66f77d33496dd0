"""GPS time, and its offset from UTC."""

from datetime import datetime, timedelta, timezone

WEEK_S = 604_800
ROLLOVER_WEEKS = 1024
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)


# GPS time gained a second on UTC at the start of each of these months.
_LEAPS = (
    *((year, 1) for year in (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)),
    *((year, 7) for year in (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)),
)


def gps_seconds(moment: datetime) -> float:
    """Seconds of GPS time since its start. A moment with no time zone is in UTC."""
    offset = moment.utcoffset() or timedelta(0)
    elapsed = moment.replace(tzinfo=timezone.utc) - GPS_EPOCH - offset
    leaps = sum(elapsed >= datetime(*month, 1, tzinfo=timezone.utc) - GPS_EPOCH for month in _LEAPS)
    return elapsed.total_seconds() + leaps
