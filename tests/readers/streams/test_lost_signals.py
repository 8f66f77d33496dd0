"""What each format sends once every signal is lost is counted, to the end of the log."""

import struct

import pytest

from sigraim.cli.app import run
from tests.readers.stream_writers import (
    gpsd_epoch,
    gpsd_line,
    rtcm_epoch,
    rtcm_frame,
    sbf_block,
    sbf_epoch,
)
from tests.readers.writers import (
    android,
    android_epoch,
    by_series,
    frame,
    gsv,
    make_sky,
    nmea_epoch,
    rawx,
    sentence,
)

SKY, LOST_S = make_sky(30, per_system=1), 40
STATION = rtcm_frame((1005, 12), (1, 12), (0, 128))
EMPTY_GSV = sentence("GPGSV,1,1,00,1")
TEXT = sentence("GNTXT,01,01,02,ANTSTATUS=OK")


def always(message):
    return lambda _: message


def ephemerides(count):
    return b"".join(rtcm_frame((1020, 12), (slot, 6), (0, 342)) for slot in range(1, count + 1))


# How an epoch is written, what always comes with it, and what comes in its place.
STREAMS = {
    "1005": (rtcm_epoch, always(STATION), always(b"")),
    "1005 every 5 s": (rtcm_epoch, lambda n: b"" if n % 5 else STATION, always(b"")),
    "ephemerides": (rtcm_epoch, lambda n: b"" if n % 2 else ephemerides(5), always(b"")),
    "MON-HW": (rawx, always(frame(b"\x0a\x09", bytes(60))), always(b"")),
    "NAV-CLOCK": (rawx, lambda n: frame(b"\x01\x22", struct.pack("<I16x", n)), always(b"")),
    "empty RAWX": (rawx, always(b""), lambda n: rawx(n, {})),
    "SBF status": (sbf_epoch, always(sbf_block(4014, bytes(40))), always(b"")),
    "blank NMEA": (nmea_epoch, always(b""), lambda _: nmea_epoch(None, {}, status="V")),
    "frozen NMEA": (nmea_epoch, always(b""), lambda _: nmea_epoch(29, {}) + EMPTY_GSV),
    "empty GSV": (nmea_epoch, always(b""), always(EMPTY_GSV)),
    "GSV alone": (lambda _, epoch: gsv(epoch), always(b""), always(EMPTY_GSV)),
    "TXT": (nmea_epoch, always(3 * TEXT), always(b"")),
    "TPV": (gpsd_epoch, always(b""), always(gpsd_line("TPV", None, mode=1))),
    "two TPVs": (
        lambda n, epoch: gpsd_epoch(n, epoch) + gpsd_line("TPV", n, mode=3),
        always(b""),
        always(2 * gpsd_line("TPV", None, mode=1) + gpsd_line("SKY", None, satellites=[])),
    ),
    "SKY of DOPs": (gpsd_epoch, always(b""), always(gpsd_line("SKY", None, hdop=99))),
}


def written(name, lost_s, sky=SKY):
    epoch, beside, instead = STREAMS[name]
    return b"".join(
        beside(n) + (epoch(n, sky[n]) if n < len(sky) else instead(n))
        for n in range(len(sky) + lost_s)
    )


@pytest.mark.parametrize("how", [{}, {"live": True, "block_bytes": 400}], ids=["file", "live"])
@pytest.mark.parametrize("name", STREAMS)
def test_the_time_without_signals_is_counted(read, name, how):
    log = read(written(name, LOST_S), rate_hz=1, **how)
    assert log.samples == by_series(SKY)
    shortfall = 5 if "every 5" in name else 2
    assert LOST_S - shortfall <= log.epochs - len(SKY) <= LOST_S


@pytest.mark.parametrize("name", STREAMS)
def test_a_clean_end_adds_nothing(read, name):
    log = read(written(name, 0), rate_hz=1)
    assert (log.epochs, log.notes) == (len(SKY), [])


def test_a_burst_after_the_last_epoch_is_no_silence(read):
    bursts = (b"" if n % 10 else ephemerides(24) + 8 * TEXT for n in range(len(SKY) + 1))
    content = b"".join(next(bursts) + rtcm_epoch(n, epoch) for n, epoch in enumerate(SKY))
    assert read(content + next(bursts)).epochs == len(SKY)


def test_the_agc_rows_of_a_phone_go_on(read):
    def agc(second):
        return f"Agc,{1616284780000 + 1000 * second},0,,,,,,,,,-50,1575420000,1\n".encode()

    rows = (2 * agc(n) + (android_epoch(n, SKY[n]) if n < 10 else b"") for n in range(30))
    log = read(android([]) + b"".join(rows))
    assert (log.samples, log.epochs) == (by_series(SKY[:10]), 10 + 15)


@pytest.mark.parametrize("name", ["1005", "TPV"])
def test_the_monitor_reports_a_loss(tmp_path, capsys, name):
    sky = [{series: 43 + cn0 % 3 for series, cn0 in each.items()} for each in make_sky(150, 1)]
    log, site = tmp_path / "log", str(tmp_path / "site.toml")
    log.write_bytes(written(name, LOST_S, sky))
    run(["calibrate", str(log), "--to", "149s", "-o", site])
    capsys.readouterr()
    assert run(["monitor", site, str(log)]) == 1
    assert " loss " in capsys.readouterr().out
