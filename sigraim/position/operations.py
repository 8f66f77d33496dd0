"""The limits of flight operations.

The figures come from secondary sources, not from the standards themselves: confirm them against
the standard that you certify to. Where sources give a range, this is its strict end.
"""

from dataclasses import dataclass

from sigraim.position.araim.model import Budgets

# The customary probability of a missed detection in single-fault RAIM.
CUSTOMARY_BETA = 1e-3

# Per approach, with a test every 6 s, as in Stanford's MAAST.
_APPROACH = Budgets(n_es=25, exposure_s=150)
# Per hour, with a test every 8 s.
_HORIZONTAL = Budgets(
    phmi_vert=1e-9, phmi_hor=9.9e-8, pfa_vert=1e-9, pfa_hor=5e-7, n_es=450, exposure_s=3600
)


@dataclass(frozen=True)
class Operation:
    """The budgets of ARAIM, and the limits that `AraimSpec` describes."""

    budgets: Budgets
    hal_m: float | None = None
    val_m: float | None = None
    max_emt_m: float | None = None
    max_sigma_acc_m: float | None = None


OPERATIONS = {
    "oceanic": Operation(_HORIZONTAL, hal_m=7400),
    "en-route": Operation(_HORIZONTAL, hal_m=3700),
    "terminal": Operation(_HORIZONTAL, hal_m=1850),
    "npa": Operation(_HORIZONTAL, hal_m=556),
    "rnp-0.3": Operation(_HORIZONTAL, hal_m=556),
    "rnp-0.1": Operation(_HORIZONTAL, hal_m=185),
    "apv-i": Operation(_APPROACH, hal_m=40, val_m=50),
    "apv-ii": Operation(_APPROACH, hal_m=40, val_m=20),
    "lpv-200": Operation(_APPROACH, hal_m=40, val_m=35, max_emt_m=15, max_sigma_acc_m=1.87),
    "cat-i": Operation(_APPROACH, hal_m=40, val_m=10, max_emt_m=15, max_sigma_acc_m=1.87),
}
