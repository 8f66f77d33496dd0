import json

from tests.helpers import CONFIGS, ROOT

EXAMPLE = (CONFIGS / "multipath.toml").read_text()
REFERENCE = json.loads((ROOT / "tests" / "reference" / "undetected.json").read_text())


def text_of(case, requirements=""):
    """A case of the reference as a file."""
    common, receiver = REFERENCE["common"], case["receiver"]
    metrics = (
        f'[[metric]]\ntype = "{name}"\nrate = {each["rate_hz"]}\n'
        + (f"nominal = {{ std = {each['nominal_std']} }}\n" if each["nominal_std"] else "")
        for name, each in case["metrics"].items()
    )
    return f"""
[requirements]
tta = {common["tta_s"]}
t_alpha = {common["t_alpha_s"]}
alpha = {common["alpha"]}
beta = {common["beta"]}
tolerable_error = "25 m"
{requirements}
[receiver]
signal = "{receiver["signal"]}"
bandwidth = {receiver["bandwidth_hz"]}
spacing = {receiver["spacing_chips"]}
integration = {receiver["integration_s"]}
loop_bandwidth = {common["loop_bandwidth_hz"]}
cn0 = {receiver["cn0_dbhz"]}
flank = {receiver["flank_chips"]}
[[threat]]
amplitude = {case["amplitude"]}
delay = {[f"{end} m" for end in case["delay_m"]]}
direct = {case["direct"]}
{"".join(metrics)}"""


def edited(*pairs, text=EXAMPLE):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text
