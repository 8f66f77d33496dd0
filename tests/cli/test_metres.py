import csv

import pytest

from tests.helpers import CASE1, CONFIGS, write
from tests.signal.multipath.files import EXAMPLE, edited

AMPLITUDE, DELAY = "amplitude = [0, 0.7]", 'delay = ["0 m", "450 m"]'
# Few rays keep the searches of `solve` quick.
NARROW = edited(AMPLITUDE, "amplitude = 0.7", DELAY, 'delay = ["30 m", "80 m"]')


@pytest.fixture
def checked(sigraim, tmp_path):
    def entry(text, *options):
        result = sigraim("check", write(tmp_path, text), "--format", "json", *options)
        (found,) = result.json()["files"]
        assert result.code == (0 if found["available"] else 1), result.out
        return found

    return entry


def test_the_example_passes_because_of_its_monitor(checked):
    entry = checked(EXAMPLE, "--strict")
    (threat,) = entry["threats"]
    assert entry["available"]
    assert entry["largest_undetected_error_m"] <= 15 < threat["envelope_m"]
    errors = {name: each["largest_undetected_error_m"] for name, each in entry["detectors"].items()}
    assert errors["fma"] < errors["cusum"] == errors["wlc"] < errors["shewhart"]
    assert entry["allocation"]["max_pmd"] == pytest.approx(1e-8)
    assert entry["allocation"]["receiver_pfa"] == pytest.approx(1e-4)
    assert all(each["pmd"] > 1e-8 for each in threat["metrics"])
    assert not checked(EXAMPLE, "--detector", "shewhart")["available"]


def test_the_worst_ray_alone_is_missed_with_the_same_error(checked):
    ray = checked(EXAMPLE)["threats"][0]["worst_ray"]
    keys = f'delay = "{ray["delay_m"]} m"\nphase = {ray["phase_deg"]}'
    alone = checked(edited(AMPLITUDE, f"amplitude = {ray['amplitude']}", DELAY, keys))
    assert 0 <= alone["largest_undetected_error_m"] - abs(ray["error_m"]) < 0.1


def test_the_worst_threat_decides(checked):
    blocked = '[[threat]]\nname = "bridge"\ndirect = 0\namplitude = [0.1, 0.9]\ndelay = "80 m"\n'
    entry = checked(EXAMPLE + blocked)
    assert [each["available"] for each in entry["threats"]] == [True, False]
    assert entry["largest_undetected_error_m"] == 80
    assert entry["nearest"][0]["text"] == 'tolerable_error = "80 m"'


def test_a_threat_that_is_all_caught_has_no_worst_ray(sigraim, checked, tmp_path):
    text = edited(AMPLITUDE, "amplitude = 0.5", DELAY, 'delay = "60 m"\nphase = 180')
    entry = checked(text)
    assert entry["largest_undetected_error_m"] == 0 < entry["envelope_m"]
    assert entry["threats"][0]["worst_ray"] is None
    assert sigraim("check", write(tmp_path, text), "--plot", tmp_path / "map.png").code == 0


@pytest.mark.parametrize(
    "stricter",
    [
        ("channels = 10", "channels = 10\nmargin = 1e4"),
        ("channels = 10", 'channels = 10\ncombine = "each"'),
        ('type = "cn0"', 'type = "cn0"\ncorrelation_time = "2 s"'),
        ('type = "sam"', 'type = "sam"\nnominal = { std = 0.2 }'),
    ],
)
def test_more_noise_or_less_budget_leaves_a_larger_error(checked, stricter):
    errors = [
        checked(t)["largest_undetected_error_m"] for t in (NARROW, edited(*stricter, text=NARROW))
    ]
    assert errors[0] < errors[1]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (('"42 dB-Hz"', '"28 dB-Hz"'), "too weak for Gaussian"),
        (('"2 Hz"', '"0.1 Hz"'), "time constant"),
        (("[0.1, 0.5]", "[0, 0.1]"), "early and late alone"),
        (("amplitude = 0.7", "amplitude = 0.001"), "catches none"),
        (("amplitude = 0.7", "amplitude = 0.2\ndirect = [0,1]", '"80 m"', '"900 m"'), "loses lock"),
        (("amplitude = 0.7", "amplitude = 0.3\ndirect = 0.2"), "as strong as the direct"),
        (("amplitude = 0.7", 'amplitude = 0.7\nfading = "1 Hz"'), "steady rays"),
    ],
)
def test_what_the_model_cannot_vouch_for_fails_strict(sigraim, tmp_path, edits, words):
    path = write(tmp_path, edited('"15 m"', '"2 km"', *edits, text=NARROW))
    result = sigraim("check", path, "--strict")
    assert result.code == 1
    assert words in result.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("spacing = 0.2", "spacing = 3", "receiver.spacing: must be from 0.01 to under 2 chips"),
        ('"GPS L1 C/A"', '"GLONASS"', 'receiver.signal: "GLONASS" is not known'),
        ('"10 MHz"', "10", "receiver.bandwidth: must be from 1 to 200 MHz"),
        ('"20 ms"', "20", "receiver.integration: must be from 1 ms to 1 s"),
        ('"2 Hz"', '"20 Hz"', "receiver.loop_bandwidth: must be above zero and at most"),
        ('"42 dB-Hz"', "420", "receiver.cn0: must be from 10 to 70"),
        ("[0.1, 0.5]", "[0.5, 0.1]", "receiver.flank: must be a near and then a far"),
        (AMPLITUDE, "amplitude = [0.7, 0]", "amplitude: must be from 0 to 10"),
        (AMPLITUDE, "amplitude = 0", "amplitude: is zero"),
        (DELAY, "delay = [0, 1.5]", "delay: needs its unit"),
        (DELAY, 'delay = "1 chips"', "Give the extra path in m"),
        ('tolerable_error = "15 m"', "", "tolerable_error: is missing"),
        ('"50 Hz"', '"100 Hz"', "rate: is over one sample for each integration"),
        ('nominal = { std = "0.4 dB" }', "", "nominal: is missing"),
        ('"0.4 dB"', '"0.01 dB"', "under this receiver's thermal noise"),
        ('type = "dll"', 'type = "dll"\nnominal = { std = "1 m" }', "thermal noise"),
        ("{ std", '{ mean = "44 dB-Hz", std', "follows from [receiver]"),
        ('type = "cn0"', 'type = "cn0"\ntuned = { change = "-6 dB" }', "tuned: is chosen"),
        ('type = "cn0"', 'type = "cn0"\nscale = "linear"', 'scale: must be "db"'),
        ('type = "dll"', 'type = "dll"\nloop_bandwidth = 2', "before the loop's filter"),
        ("[receiver]", '[detector]\nmethod = "exact"\n[receiver]', 'method: must be "bound"'),
    ],
)
def test_an_impossible_file_is_refused_at_its_key(sigraim, tmp_path, old, new, words):
    result = sigraim("check", write(tmp_path, edited(old, new)))
    assert result.code == 2
    assert words in " ".join((result.out + result.err).split())


@pytest.mark.parametrize(
    ("key", "values", "rises"),
    [
        ("cn0", "35,50", False),
        ("receiver.spacing", "0.1,0.3", True),
        ("bandwidth", "4MHz,20MHz", False),
        ("signal", "bpsk10,bpsk1", True),
        ("wall.amplitude", "0.3,0.6", True),
        ("threat.delay.max", "35m,80m", True),
        ("phase.max", "10,180", True),
        ("sam.nominal.std", "0.02,0.2", True),
        ("hazard_rate", "1e-12,1e-5", False),
    ],
)
def test_sweep_takes_the_keys(sigraim, tmp_path, key, values, rises):
    result = sigraim(
        "sweep", write(tmp_path, NARROW), "--vary", f"{key}={values}", "--format", "json"
    )
    first, second = (each["largest_undetected_error_m"] for each in result.json()["points"])
    assert first < second if rises else first > second


def test_sweep_in_each_format(sigraim, tmp_path):
    sweep = "sweep", write(tmp_path, NARROW), "--vary", "tolerable_error=10m,30m"
    text = sigraim(*sweep, "--vary", "flank.far=0.5", "--plot", tmp_path / "sweep.svg").out
    assert "turns available between tolerable_error = 10m and 30m" in text
    assert "No monitor" in (tmp_path / "sweep.svg").read_text()
    rows = csv.DictReader(sigraim(*sweep, "--format", "csv").out.splitlines())
    assert [row["available"] for row in rows if row["decides"] == "true"] == ["false", "true"]


@pytest.mark.parametrize(
    ("target", "line", "step"),
    [
        ("cn0", 'cn0 = "42 dB-Hz"', 0.1),
        ("tolerable_error", 'tolerable_error = "14 m"', 0.1),
        ("tta", 'tta = "6 s"', 1),
    ],
)
def test_an_answer_of_solve_passes_and_the_value_under_it_fails(
    sigraim, checked, tmp_path, target, line, step
):
    text = edited('"15 m"', '"14 m"', text=NARROW)
    result = sigraim("solve", write(tmp_path, text), "--for", target, "--format", "json")
    answer = result.json()["answers"][0]
    assert checked(edited(line, answer["text"], text=text))["available"]
    under = f"{target} = {answer['value'] - step:.6g}"
    assert not checked(edited(line, under, text=text))["available"]


def test_solve_says_where_no_signal_is_strong_enough(sigraim, tmp_path):
    text = edited("amplitude = 0.7", "amplitude = 1\ndirect = 0", text=NARROW)
    result = sigraim("solve", write(tmp_path, text), "--for", "cn0")
    assert result.code == 1
    assert 'Not even cn0 = "70 dB-Hz" passes' in result.out


def test_commands_that_do_not_fit_refuse(sigraim, tmp_path):
    example, plain = CONFIGS / "multipath.toml", write(tmp_path, CASE1)
    for *command, words in [
        ("monitor", example, CONFIGS / "logs" / "jamming.nmea.gz", "has a [[threat]]"),
        ("solve", example, "--for", "change", "sets the changes"),
        ("solve", plain, "--for", "cn0", "needs a file with [receiver]"),
        ("sweep", example, "--method", "exact", "bounds only"),
    ]:
        result = sigraim(*command)
        assert result.code == 2
        assert words in result.err
