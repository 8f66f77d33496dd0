"""Redraws the ROC figures of the two FMA papers into docs/figures.

Run it with the Python of .venv. As in the papers, the actual change is the tuned one, the fault
starts once the window has filled, and each point rests on a million runs.
"""

from pathlib import Path

import sigraim
from sigraim.output.figures import save_figure
from sigraim.signal.show.simulate import roc_figure

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
RUNS = 10**6

FILE = """
[requirements]
tta = "6 s"
t_alpha = "{t_alpha}"
alpha = 1e-2
beta = 1e-2
[metric]
name = "{name}"
type = "{type}"
rate = "1 Hz"
nominal = {{ {nominal} }}
tuned = {{ {tuned} }}
"""

# Section V-A of "Performance Bounds for Finite Moving Average Change Detection Applied to GNSS".
METRICS = [
    ("cn0", "C/N0", "1 min", 'mean = "44 dB-Hz", variation = "3 dB"', 'mean = "37 dB-Hz"'),
    ("dll", "DLL output", "1 min", "variation = 0.01", "variation = 0.07"),
    ("sam", "SAM", "5 min", "mean = 0.1, variance = 1.14e-3", "mean = 0.2, variance = 2.03e-3"),
]

if __name__ == "__main__":
    for metric in METRICS:
        keys = dict(zip(("type", "name", "t_alpha", "nominal", "tuned"), metric, strict=True))
        simulations = sigraim.simulate(sigraim.loads(FILE.format(**keys)), runs=RUNS)
        path = FIGURES / f"roc-{keys['type']}.png"
        save_figure(roc_figure(simulations, "pmd_running"), path, force=True)
        print(path)
