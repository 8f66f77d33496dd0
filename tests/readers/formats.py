"""A writer for each format. Each takes a sky and its times, of which None is a blank one."""

from datetime import timedelta
from functools import partial

from tests.readers import writers
from tests.readers.stream_writers import gpsd_epoch, rtcm_epoch, sbf_epoch, stream


def dated_table(sky, times_s=None):
    text = "satellite,signal,cn0,time\n"
    for time_s, epoch in zip(times_s or range(len(sky)), sky, strict=True):
        utc = "" if time_s is None else writers.START + timedelta(seconds=time_s - 18)
        text += "".join(
            f"{name},{signal},{value},{utc}\n" for (name, signal), value in epoch.items()
        )
    return text.encode()


WRITERS = {
    "rinex-3": writers.rinex3,
    "rinex-4": partial(writers.rinex3, version=4.01),
    "nmea": writers.nmea,
    "ubx-rawx": writers.ubx,
    "ubx-sig": partial(writers.ubx, messages=[writers.nav_sig]),
    "rtcm3-msm4": partial(stream, rtcm_epoch, kind=4),
    "rtcm3-msm7": partial(stream, rtcm_epoch),
    "sbf": partial(stream, sbf_epoch),
    "gpsd": partial(stream, gpsd_epoch),
    "android": writers.android,
    "table": writers.long_table,
    "table-dated": dated_table,
}
# UBX has no way to leave its time blank.
CAN_BE_BLANK = [name for name in WRITERS if not name.startswith("ubx")]
HAS_DATE = ["rinex-3", "nmea", "ubx-rawx", "sbf", "gpsd", "android", "table-dated"]
