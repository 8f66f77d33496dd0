"""GPS time, and its offsets from UTC and from the other constellations' times."""

from bisect import bisect_right
from datetime import UTC, date, datetime, timedelta

DAY_S = 86_400
WEEK_S = 604_800
ROLLOVER_WEEKS = 1024
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)

# Galileo, QZSS and NavIC keep GPS time. BeiDou's began on 1 January 2006, at UTC.
GPS_AHEAD_OF_BEIDOU_S = 14
GLONASS_AHEAD_OF_UTC_S = 3 * 3600

_GPS_EPOCH_UNIX_S = GPS_EPOCH.timestamp()
# GPS time gained a second on UTC at the start of each of these months.
_LEAP_MONTHS = (
    *((year, 1) for year in (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)),
    *((year, 7) for year in (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)),
)
_LEAPS_UNIX_S = sorted(
    datetime(year, month, 1, tzinfo=UTC).timestamp() for year, month in _LEAP_MONTHS
)
_LEAPS_GPS_S = [unix_s - _GPS_EPOCH_UNIX_S + n for n, unix_s in enumerate(_LEAPS_UNIX_S, 1)]

# Since 2017. It serves logs that have no date.
GPS_AHEAD_OF_UTC_S = len(_LEAP_MONTHS)


def gps_seconds(moment: datetime) -> float:
    """Seconds of GPS time since its start. A moment with no time zone is in UTC."""
    offset = moment.utcoffset() or timedelta(0)
    elapsed = moment.replace(tzinfo=UTC) - GPS_EPOCH - offset
    elapsed_s = elapsed.total_seconds()
    return elapsed_s + bisect_right(_LEAPS_UNIX_S, elapsed_s + _GPS_EPOCH_UNIX_S)


def gps_from_unix(unix_s: float) -> float:
    """Seconds of GPS time, for seconds of UTC since 1970 that leave leap seconds out."""
    return unix_s - _GPS_EPOCH_UNIX_S + bisect_right(_LEAPS_UNIX_S, unix_s)


def gps_at_midnight(day: date, *, utc: bool) -> float:
    """Seconds of GPS time at the start of a day of UTC, or else of a day of GPS time."""
    elapsed_s = (day - GPS_EPOCH.date()).days * DAY_S
    return gps_from_unix(elapsed_s + _GPS_EPOCH_UNIX_S) if utc else elapsed_s


def leap_seconds_at(gps_s: float) -> int:
    """How far GPS time is ahead of UTC."""
    return bisect_right(_LEAPS_GPS_S, gps_s)


def utc_from_gps(gps_s: float) -> datetime:
    """The moment in UTC. A leap second, which `datetime` lacks, reads as the second after it."""
    return GPS_EPOCH + timedelta(seconds=gps_s - leap_seconds_at(gps_s))


def utc_text(moment: datetime, separator: str = " ") -> str:
    """As ISO 8601 to the nearest millisecond, with no zone, and no decimals on a whole second."""
    nearest = moment.replace(tzinfo=None) + timedelta(microseconds=500)
    return nearest.isoformat(separator, "milliseconds").removesuffix(".000")
