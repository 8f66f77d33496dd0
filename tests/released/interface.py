"""What programs can rely on: public names, their parameters, flags and JSON fields.

`python -m tests.released.interface` prints it. Store that in interface.json at each release.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import typer

import sigraim
from sigraim.cli.app import build_app, run

CONFIGS = Path(__file__).parents[2] / "configs"
PACKAGES = (
    "sigraim",
    "sigraim.position",
    "sigraim.readers",
    "sigraim.tracking",
    "sigraim.tracking.drift",
    "sigraim.tracking.fusion",
)
NAMED_IN_DOCS = (
    "sigraim.errors.InputError",
    "sigraim.readers.almanac.read_almanac",
    "sigraim.readers.clock.read_clock_log",
    "sigraim.readers.residuals.read_residuals",
)
# In a command, C/ stands for configs/ and T/ for the folder of `write_inputs`.
COMMANDS = (
    "check C/cn0.toml C/receiver.toml T/failing.toml T/broken.toml C/drift/clock.toml",
    "check C/position/eight-satellites.toml",
    "check C/cn0.toml --method exact",
    "sweep C/cn0.toml --alpha 1e-6,1e-1",
    "solve C/cn0.toml --for beta",
    "simulate C/cn0.toml --runs 200 --detector fma",
    "init -",
    "inspect T/drop.csv",
    "calibrate T/drop.csv --to 300s -o T/calibrated.toml",
    "check T/calibrated.toml",
    "monitor T/calibrated.toml T/drop.csv",
    "monitor C/cn0.toml T/drop.csv",
    "calibrate C/logs/jamming.nmea.gz --to 15min -o T/station.toml",
    "monitor T/station.toml C/logs/jamming.nmea.gz",
    "monitor --auto C/logs/jamming.nmea.gz",
    "screen C/logs/city.obs.gz --nav C/logs/city.nav.gz",
    "check C/multipath.toml",
    "sweep C/multipath.toml --alpha 1e-6,1e-1",
    "sweep C/position/eight-satellites.toml --vary hal=20m,40m",
    "raim C/position/lpv-200.toml --site 48,4 --duration 1h",
    "raim C/position/eight-satellites.toml",
    "raim C/position/ground-station.toml",
    "raim C/position/eight-satellites.toml --site 48,4 --duration 1h --mask 35",
    "raim C/position/eight-satellites.toml --grid 60 --duration 1h",
    "raim C/position/eight-satellites.toml --residuals T/residuals.csv",
    "drift C/drift/linear.toml",
    "drift C/drift/clock.toml T/clock.csv",
    "locate C/locate/recorded.toml",
)


def write_inputs(folder):
    random = np.random.default_rng(1)
    passing = (CONFIGS / "cn0.toml").read_text()
    (folder / "failing.toml").write_text(passing.replace("beta = 1e-2", "beta = 1e-4"))
    (folder / "broken.toml").write_text("tta =")
    drop = [
        f"{t},G0{n},{45 - 12 * (n == 1 and 340 < t < 360) + random.normal(0, 0.3):.2f}"
        for t in range(400)
        for n in range(1, 7)
    ]
    residuals = [
        f"{t},G0{n},{n * 137 % 360},{10 * n},{300 * (n == 3 and t == 5)}"
        for t in range(10)
        for n in range(1, 9)
    ]
    clock = [f"{t},{random.normal(0, 2) + 900 * (t > 370):.2f}" for t in range(400)]
    for name, lines in {
        "drop.csv": ["time_s,satellite,cn0", *drop],
        "residuals.csv": ["time_s,satellite,azimuth_deg,elevation_deg,residual_m", *residuals],
        "clock.csv": ["time_s,bias_ns", *clock],
    }.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def public_objects():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        names = [name for name in package.__all__ if not name.startswith("_")]
        found |= {f"{package.__name__}.{name}": getattr(package, name) for name in names}
    for path in NAMED_IN_DOCS:
        module, _, name = path.rpartition(".")
        found[path] = getattr(importlib.import_module(module), name)
    return found


def returned_classes(folder):
    """Classes that nobody imports, but whose attributes programs read."""
    metric = sigraim.check(CONFIGS / "cn0.toml").metrics[0]
    report = sigraim.monitor(CONFIGS / "cn0.toml", folder / "drop.csv")
    return {
        "task": type(metric.task),
        "alarm": type(report.alarms[0]),
        "series": type(report.series[0]),
        "locate job": type(sigraim.load_locate(CONFIGS / "locate" / "recorded.toml")),
    }


def parameters(function):
    """Such as "path seed= *force=": a star marks keyword-only, and = a default."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        star = "*" if parameter.kind is parameter.KEYWORD_ONLY else ""
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        default = "=" if is_variadic or parameter.default is not parameter.empty else ""
        words.append(f"{star}{parameter.name}{default}")
    return " ".join(words)


def members(cls):
    """The parameters of each public method. Any other attribute has None."""
    names = {name for name in dir(cls) if not name.startswith("_")}
    names -= {*dir(tuple), *dir(Exception)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
    attributes = {name: inspect.getattr_static(cls, name, None) for name in sorted(names)}
    return {
        name: parameters(attribute) if inspect.isfunction(attribute) else None
        for name, attribute in attributes.items()
    }


def python_interface(folder):
    found = {}
    for path, thing in public_objects().items():
        found[path] = parameters(thing)
        if inspect.isclass(thing):
            found |= {f"{path}.{name}": each for name, each in members(thing).items()}
    for label, cls in returned_classes(folder).items():
        found |= {f"({label}).{name}": each for name, each in members(cls).items()}
    return found


def flags():
    commands = typer.main.get_command(build_app()).commands
    return {
        name: sorted(flag for param in command.params for flag in param.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def field_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in field_paths(item, f"{path}[]")}
    if isinstance(value, dict):
        below = (field_paths(item, f"{path}.{key}") for key, item in value.items())
        return {f"{path}.{key}" for key in value}.union(*below)
    return set()


def json_fields(folder):
    found = {}
    for command in COMMANDS:
        words = [
            {"C/": f"{CONFIGS}/", "T/": f"{folder}/"}.get(word[:2], word[:2]) + word[2:]
            for word in command.split()
        ]
        out = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()) as err:
            run([*words, "--format", "json"])
        assert out.getvalue(), f"{command}: {err.getvalue()}"
        found[command] = " ".join(sorted(field_paths(json.loads(out.getvalue()))))
    return found


def describe():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        return {"python": python_interface(folder), "flags": flags(), "json": json_fields(folder)}


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
