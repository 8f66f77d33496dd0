"""The monitor as a whole: how a log arrives, what it remembers, and what can be added to it."""

import copy
import dataclasses
import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim as api
from sigraim.detection.detectors import DETECTORS as ALL_DETECTORS
from sigraim.monitoring import checks
from sigraim.readers import Log
from sigraim.readers.correlation import Neighbours
from sigraim.readers.samples import ReceiverTrack
from tests.helpers import write
from tests.monitoring.skies import (
    DETECTORS,
    HAND_WRITTEN,
    VERSION_1,
    VERSION_2,
    bands,
    shift,
    watch,
    write_log,
)

HEAD, _, METRIC = HAND_WRITTEN.partition("[metric]")
THREE_RATES = HEAD + "".join(
    "[[metric]]" + METRIC.replace('"1 Hz"', f'"{rate} Hz"') for rate in (0.5, 1, 0.2)
)


def troubled(seed):
    rng, columns = np.random.default_rng(seed), bands(seed, 900)
    for change_db in (-8, -8, -5, 6, np.nan, np.nan, np.nan):
        start, length = rng.integers(0, 900), rng.integers(1, rng.choice([10, 250]))
        shift(columns, start, start + length, change_db, rng.choice(["", " 1C", "E", "G03", "R01"]))
    return shift(columns, 0, rng.integers(0, 500), np.nan, "R06")


def rounded(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return round(value, 6) if isinstance(value, float) else value


def outcome(report):
    findings = [dataclasses.asdict(each) for each in (*report.events, *report.alarms)]
    assert len({each["id"] for each in findings}) == len(findings)
    availability = {band.band: band.availability for band in report.bands}
    return rounded([findings, report.series, report.notes, report.blind_s, availability])


def rebuilt(value):
    """A copy, made only of what a file can hold. A state that holds anything else fails."""
    if dataclasses.is_dataclass(value):
        assert vars(value).keys() == {field.name for field in dataclasses.fields(value)}
        return type(value)(**rebuilt(vars(value)))
    if isinstance(value, np.ndarray):
        return np.array(json.loads(json.dumps(value.tolist())), value.dtype).reshape(value.shape)
    if isinstance(value, dict):
        return {key: rebuilt(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set):
        return getattr(value, "_make", type(value))(map(rebuilt, value))
    if isinstance(value, Neighbours):  # The readers' running sums, for one warning.
        return copy.deepcopy(value)
    return json.loads(json.dumps(value))


@pytest.mark.parametrize(
    "kind", [VERSION_1, VERSION_2, *DETECTORS, pytest.param(THREE_RATES, id="three rates")]
)
@settings(max_examples=8)
@given(st.integers(0, 999), st.lists(st.integers(0, 10**5), min_size=3, max_size=20))
def test_the_result_does_not_depend_on_how_the_log_arrives(kind, seed, cuts):
    columns = troubled(seed)
    assert outcome(watch(columns, kind, cuts)) == outcome(watch(columns, kind))


@pytest.mark.parametrize("kind", [VERSION_2, "fma", "cusum"])
def test_a_new_monitor_goes_on_from_the_state_of_another(kind):
    columns = troubled(3)
    whole = watch(columns, kind)
    assert whole.events
    assert whole.alarms
    assert outcome(watch(columns, kind, range(0, 20000, 1777), resume=rebuilt)) == outcome(whole)


def test_records_stay_as_they_were_and_the_older_callbacks_keep_one_object(tmp_path):
    columns = shift(shift(bands(length=700), 300, 400, -8, " 1C"), 600, None, -9, "G03 2L")
    records, events, alarms = [], [], []
    report = api.monitor(
        VERSION_2,
        write_log(tmp_path / "log.csv", columns),
        on_record=records.append,
        on_event=events.append,
        on_alarm=alarms.append,
    )
    (event,) = report.events
    assert [each.ended for each in records if each.id == event.id] == ["open", "recovered"]
    assert events[0] is events[1]
    assert events == [event, event]
    assert len({id(alarm) for alarm in alarms}) == len(report.alarms) == 19
    assert alarms[-1] == report.alarms[-1]


NEW_CHECK = """
from dataclasses import dataclass

from sigraim.gnss.observables import DOPPLER, JAMMING_FLAG
from sigraim.monitoring.checks.evidence import Sign


@dataclass
class DopplerCheck:
    needs = (DOPPLER,)

    def examine(self, view):
        too_fast = abs(view.block.observables[DOPPLER.name]) > 10_000
        yield Sign("doppler", "inconsistency", view.setup.limits.groups.total(too_fast) >= 4)


@dataclass
class FlagCheck:
    needs = (JAMMING_FLAG,)

    def examine(self, view):
        if (flag := view.block.receiver.get((JAMMING_FLAG.name, ""))) is not None:
            yield Sign("flag", "inconsistency", flag[:, None] * view.setup.limits.groups.is_sky)
"""


@pytest.fixture
def register(tmp_path, monkeypatch):
    """Adds one file to the folder of checks, and its name to the list."""

    monkeypatch.setattr(checks, "CHECKS", ["loss", "band_shift", "level", "plausibility"])

    def add(check):
        write(tmp_path, f"{NEW_CHECK}\nCHECK = {check}\n", "added.py")
        monkeypatch.setattr(checks, "__path__", [*checks.__path__, str(tmp_path)])
        monkeypatch.setattr(checks, "CHECKS", [*checks.CHECKS, "added"])

    yield add
    sys.modules.pop(f"{checks.__name__}.added", None)


@pytest.fixture
def asked(monkeypatch):
    """What the reader is asked for. It reports trouble from 300 s to 400 s, on L2 for Doppler."""
    names, start, chunks = [], Log.__init__, Log.__iter__

    def started(log, source, options, progress=None):
        names[:] = options.observables
        start(log, source, dataclasses.replace(options, observables=()), progress)

    def with_observables(log):
        for chunk in chunks(log):
            on_l2 = np.array([name.signal == "2L" for name in chunk.names])[chunk.series]
            doppler_hz = np.where(on_l2 & (chunk.time_s // 100 == 3), 20_000.0, 1000.0)
            flag = ReceiverTrack("jamming_flag", chunk.epochs_s, 1.0 * (chunk.epochs_s // 100 == 3))
            yield dataclasses.replace(
                chunk,
                columns={"doppler_hz": doppler_hz} if "doppler_hz" in names else {},
                receiver=[flag] if flag.name in names else [],
            )

    monkeypatch.setattr(Log, "__init__", started)
    monkeypatch.setattr(Log, "__iter__", with_observables)
    return names


@pytest.mark.parametrize(
    ("check", "observable", "sign", "hit"),
    [
        ("DopplerCheck", "doppler_hz", "doppler", ["L2"]),
        ("FlagCheck", "jamming_flag", "flag", ["L1", "L2"]),
    ],
)
def test_a_new_check_is_one_file_and_one_line(
    sigraim, tmp_path, register, asked, check, observable, sign, hit
):
    command = ("monitor", VERSION_2, write_log(tmp_path / "log.csv", bands(length=700)))
    assert (sigraim(*command).code, asked) == (0, ["epoch"])
    register(check)
    result = sigraim(*command, "--format", "json")
    assert (result.code, asked) == (1, ["epoch", observable])
    (event,) = result.json()["events"]
    assert (event["start_s"], event["end_s"], event["ended"]) == (300, 399, "recovered")
    assert (event["kind"], event["signs"], event["bands"]) == ("inconsistency", [sign], hit)
    assert [band["band"] for band in result.json()["bands"] if band["availability"] < 0.85] == hit
    assert "An inconsistency is consistent with" in sigraim(*command).out


def test_a_copy_of_the_cusum_under_a_new_name_ends_its_alarms(tmp_path, monkeypatch):
    twin = dataclasses.replace(ALL_DETECTORS["cusum"], name="twin", label="Twin")
    monkeypatch.setitem(ALL_DETECTORS, "twin", twin)
    log = write_log(tmp_path / "log.csv", shift(bands(length=400), 100, 300, -15, "G03 1C"))
    requirement = api.loads(HAND_WRITTEN)
    alarms = api.monitor(requirement, log, detector="twin").alarms
    (alarm,) = (each for each in alarms if (each.satellite, each.signal) == ("G03", "1C"))
    assert (alarm.start_s, alarm.ended) == (100, "recovered")
    assert alarm.end_s < 306
    assert alarms == api.monitor(requirement, log, detector="cusum").alarms
