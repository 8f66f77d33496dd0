import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim as package
from sigraim.signal.loop.channels import NO_RAY, Channels
from sigraim.signal.multipath.model import Peaks, sam_response
from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Ray
from tests.helpers import write

CHIP_M = 299_792_458 / 1.023e6
DLL = '[[metric]]\ntype = "dll"\nrate = "50 Hz"\n'
SAM = '[[metric]]\ntype = "sam"\nrate = "1 Hz"\n'
CN0 = '[[metric]]\ntype = "cn0"\nrate = "1 Hz"\nnominal = { std = "0.4 dB" }\n'
WALL = 'amplitude = [0, 0.7]\ndelay = ["0 m", "450 m"]'


def file(threat=WALL, metrics=DLL, cn0=45, loop_hz=1, t_alpha="4 s", tta="2 s"):
    return (
        f'[requirements]\ntta = "{tta}"\nt_alpha = "{t_alpha}"\nalpha = 0.1\nbeta = 0.1\n'
        'tolerable_error = "25 m"\n[receiver]\nsignal = "bpsk1"\nbandwidth = "4 MHz"\n'
        f'spacing = 0.5\nintegration = "20 ms"\nloop_bandwidth = {loop_hz}\ncn0 = {cn0}\n'
        f"[[threat]]\n{threat}\n{metrics}"
    )


def ray(amplitude, chips, rest="phase = 0"):
    return f'amplitude = {amplitude}\ndelay = "{chips * CHIP_M} m"\n{rest}'


def simulate(text, runs, **options):
    return package.simulate(package.loads(text), runs=runs, **{"detectors": ["fma"], **options})


# Measured on GNSS-SDR 0.0.17 with this receiver: the error, its std, the prompt, the DLL's std.
@pytest.mark.parametrize(
    ("threat", "error_m", "std_m", "prompt_db", "dll_std"),
    [
        (ray(0.5, 0.3), 26.2, None, 2.85, 0.0097),
        (ray(0.5, 0.5, "phase = 180"), -32.7, None, -2.60, 0.0197),
        (ray(0.25, 0.4), 15.6, None, 1.27, 0.0116),
        (ray(0.5, 0.3, 'fading = "0.2 Hz"'), 5.1, 20.0, 0.35, 0.0290),
        (ray(0.5, 0.3, 'fading = "5 Hz"'), -0.2, 3.6, 0.24, 0.1020),
        (ray(0.7, 0.15, "direct = 0"), 43.9, None, -3.10, 0.0212),
    ],
    ids=["in phase", "opposed", "weak", "slow", "fast", "blocked"],
)
def test_the_loop_does_what_gnss_sdr_does(threat, error_m, std_m, prompt_db, dll_std):
    loop = simulate(file(threat, tta="5 s"), 50).threats[0].tracking
    assert loop.error_m == pytest.approx(error_m, abs=0.5)
    assert std_m is None or loop.error_std_m == pytest.approx(std_m, abs=1)
    assert loop.prompt_power_db == pytest.approx(prompt_db, abs=0.15)
    assert loop.dll_std_chips == pytest.approx(dll_std, rel=0.15)


@pytest.mark.parametrize(("cn0", "dll_std"), [(45, 0.0146), (38, 0.0323)])
def test_and_so_does_the_loop_with_no_ray(cn0, dll_std):
    loop = simulate(file(ray(0.5, 0.3), cn0=cn0), 100).no_ray
    assert loop.error_m == pytest.approx(0, abs=0.3)
    assert loop.dll_std_chips == pytest.approx(dll_std, rel=0.15)


def settled(receiver, ray, runs=200):
    channels = Channels(receiver, ray, 0, runs, np.random.default_rng(0))
    channels.settle(300)
    return channels.track(500)


def test_the_jitter_is_the_textbooks_and_the_discriminator_is_white():
    outputs = settled(Receiver("bpsk1", 200e6, 0.5, 0.02, 0.5, 45), NO_RAY, runs=400)
    jitter_chips = math.sqrt(0.5 * 0.5 / (2 * 10**4.5))  # sqrt(B d / (2 C/N0))
    assert outputs.error_m.std() == pytest.approx(jitter_chips * CHIP_M, rel=0.04)
    assert abs(np.mean(outputs.dll[1:] * outputs.dll[:-1]) / outputs.dll.var()) < 0.03


@settings(max_examples=8)
@given(st.floats(0.1, 0.6), st.floats(0.02, 0.1), st.sampled_from([1, -1]))
def test_a_short_ray_on_a_sharp_peak_pulls_by_its_share_of_the_delay(amplitude, chips, sign):
    receiver = Receiver("bpsk1", 200e6, 0.6, 0.02, 2, 60)
    outputs = settled(receiver, Ray(amplitude, chips * CHIP_M, 90 - 90 * sign), runs=4)
    share = sign * amplitude / (1 + sign * amplitude)
    assert outputs.error_m.mean() == pytest.approx(share * chips * CHIP_M, abs=0.3)


@pytest.mark.parametrize(("loop_hz", "cn0"), [(10, 45), (2, 38)])
def test_the_model_has_the_bias_that_noise_gives_sam(loop_hz, cn0):
    receiver, wall = Receiver("bpsk1", 4e6, 0.5, 0.02, loop_hz, cn0), Ray(0.7, 181, 135)
    in_loop = settled(receiver, wall, runs=500).sam.mean()
    assert sam_response(Peaks(receiver, wall)).shift[0] == pytest.approx(in_loop, rel=0.025)


@pytest.mark.parametrize(
    ("cn0", "detector", "warns"), [(45, "fma", False), (45, "shewhart", True), (32, "fma", True)]
)
def test_check_warns_where_the_dlls_tails_matter(cn0, detector, warns):
    result = package.check(package.loads(file(ray(0.5, 0.3), cn0=cn0)), detector=detector)
    assert ("dll-heavy-tails" in [each.code for each in result.warnings]) == warns


def test_relaxed_budgets_are_confirmed_and_the_worst_ray_is_missed_as_often_as_allowed(
    sigraim, tmp_path
):
    path = write(tmp_path, file(metrics=CN0 + DLL + SAM, loop_hz=2))
    result = sigraim("simulate", path, "--runs", 3000, "--strict", "--format", "json")
    assert (result.code, result.json()["contradictions"]) == (0, [])
    [threat] = result.json()["threats"]
    assert threat["error_m"] == pytest.approx(threat["model_error_m"], abs=0.1)
    misses = [m["detectors"]["fma"]["bound"]["observed"]["pmd"]["rate"] for m in threat["metrics"]]
    assert min(misses) == pytest.approx(0.1, abs=0.025)
    assert threat["missed_by_all"]["fma"]["rate"] <= min(misses)
    # The Shewhart test spends all of its alpha, in both directions together.
    shewhart = result.json()["metrics"][0]["detectors"]["shewhart"]["bound"]
    assert shewhart["observed"]["pfa"]["rate"] == pytest.approx(0.1 / 3, rel=0.3)


def test_a_signal_too_weak_for_the_model_contradicts_it(sigraim, tmp_path):
    result = sigraim("simulate", write(tmp_path, file(ray(0.5, 0.3), cn0=27)), "--runs", 1000)
    assert result.code == 1
    assert result.out.startswith("CONTRADICTED")
    assert "false alarms of dll, Shewhart" in " ".join(result.out.split())


def test_a_model_that_understates_the_error_is_contradicted(monkeypatch):
    monkeypatch.setattr(
        "sigraim.signal.multipath.model.Peaks.error_m", property(lambda p: 270 * p._lock[0])
    )
    assert simulate(file(ray(0.5, 0.3)), 100).contradictions == ["the error of threat"]


def test_a_loop_that_settles_short_of_the_model_confirms_nothing(monkeypatch):
    monkeypatch.setattr(
        "sigraim.signal.multipath.model.Peaks.error_m", property(lambda p: 320 * p._lock[0])
    )
    result = simulate(file(ray(0.5, 0.3)), 100)
    assert (result.contradictions, [each.code for each in result.warnings]) == ([], ["loop-strays"])


def test_a_model_that_overstates_what_a_metric_sees_is_contradicted(monkeypatch):
    def doubled(peaks):
        return 2 * np.abs(peaks.at(peaks._lock[0]))

    monkeypatch.setattr("sigraim.signal.multipath.model.Peaks.prompt", property(doubled))
    result = simulate(file(ray(0.02, 0.3), CN0), 100)
    assert result.contradictions == ["misses of threat by cn0, FMA"]


def test_a_stated_spread_is_the_whole_one_and_its_excess_stays_under_a_ray():
    result = simulate(file(ray(0.5, 0.3), DLL + "nominal = { std = 0.02 }"), 300)
    assert result.no_ray.samples[0].std == pytest.approx(0.02, rel=0.02)
    excess = 0.02**2 - result.no_ray.dll_std_chips**2
    loop = result.threats[0].tracking
    assert loop.samples[0].std ** 2 == pytest.approx(excess + loop.dll_std_chips**2, rel=0.04)


def test_a_correlated_cn0_has_fewer_false_alarms_from_its_fewer_independent_samples():
    def false_alarms(extra):
        text = file(ray(0.1, 0.3), CN0.replace("1 Hz", "25 Hz") + extra, loop_hz=10, tta="0.2 s")
        [metric] = simulate(text, 1000, detectors=["shewhart"])
        return metric.detectors["shewhart"]["bound"].observed.pfa.value

    assert false_alarms('correlation_time = "10 s"') < false_alarms("") / 3


def test_the_workers_do_not_change_the_result():
    text = file(ray(0.5, 0.3), CN0, loop_hz=10, t_alpha="2 s")
    one, three = (simulate(text, 600, executor=ThreadPoolExecutor(n)) for n in (1, 3))
    assert one.threats == three.threats


def test_what_was_not_tested_is_said_and_fails_strict(sigraim, tmp_path, monkeypatch):
    monkeypatch.setattr("sigraim.signal.loop.experiments._RAY_BUDGET", 1000)
    path = write(tmp_path, file(ray(0.5, 0.3, "fading = 5"), t_alpha="1 h"))
    result = sigraim("simulate", path, "--strict")
    assert result.code == 1
    for words in ("NOT CONTRADICTED", "were not counted", "turning at 5 Hz", "no figure for a ray"):
        assert words in result.out
    assert "steady rays" in sigraim("check", path).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--runs", "1e9"), "Use fewer runs"), (("--plot", "roc.png"), "check --plot")],
)
def test_what_cannot_be_done_is_refused(sigraim, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    result = sigraim("simulate", write(tmp_path, file(ray(0.5, 0.3))), *flags)
    assert (result.code, words in result.err) == (2, True)
