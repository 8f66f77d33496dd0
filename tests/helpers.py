import csv
from pathlib import Path

from hypothesis import strategies as st

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.task import Task

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
CASE1 = (CONFIGS / "cn0.toml").read_text()
FAILING = CASE1.replace("beta = 1e-2", "beta = 1e-3")
STANDARD = Gaussian(0, 1)


def reference(name):
    """The rows of a reference file, with numbers as floats."""
    with open(ROOT / "tests" / "reference" / name) as stream:
        return [
            {
                k: v if k in ("name", "type", "detector", "signal") else float(v)
                for k, v in row.items()
            }
            for row in csv.DictReader(stream)
        ]


def task_of(row):
    states = (Gaussian(row[f"{s}_mean"], row[f"{s}_std"]) for s in ("nominal", "tuned", "actual"))
    return Task(Change(*states), int(row["m"]), int(row["m_alpha"]), row["alpha"])


def toml_of(row):
    states = "\n".join(
        f"{s} = {{ mean = {row[f'{s}_mean']!r}, std = {row[f'{s}_std']!r} }}"
        for s in ("nominal", "tuned", "actual")
    )
    return (
        f"[requirements]\ntta = {row['m']}\nt_alpha = {row['m_alpha']}\nalpha = {row['alpha']}\n"
        f'beta = 0.01\n[metric]\ntype = "{row["type"]}"\nrate = 1\n{states}\n'
    )


def write(folder, text, name="case.toml"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


signs = st.sampled_from([-1, 1])
shifts = st.builds(lambda sign, size: sign * size, signs, powers_of_ten(-2, 1.3))
ratios = st.builds(lambda sign, size: (1 + size) ** sign, signs, powers_of_ten(-4, 1.3))
states = st.one_of(
    st.builds(Gaussian, shifts, st.just(1.0)),
    st.builds(Gaussian, st.just(0.0), ratios),
    st.builds(Gaussian, shifts, ratios),
)
changes = st.one_of(
    states.map(lambda state: Change(STANDARD, state, state)),
    st.builds(Change, st.just(STANDARD), states, states),
)
tasks = st.builds(
    Task,
    changes,
    powers_of_ten(0, 1).map(int) | powers_of_ten(0, 6).map(int),
    powers_of_ten(0, 9).map(int),
    powers_of_ten(-15, -0.1),
)
