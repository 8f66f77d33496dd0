"""From a receiver's integrity budget to the miss probability that it allows."""

import math
from dataclasses import dataclass
from typing import Literal

FaultScope = Literal["receiver", "channel"]


@dataclass(frozen=True)
class Allocation:
    """The risk is `receiver_faults` times the miss probability, and must meet `risk_budget`.

    `budget` and `faults` are both probabilities, or with `per_hour` both rates.
    """

    budget: float
    faults: float
    scope: FaultScope
    channels: int
    margin: float
    per_hour: bool

    @property
    def receiver_faults(self) -> float:
        """The number of faults to expect. It may exceed 1, and each of them may be missed."""
        return self.faults * self.channels if self.scope == "channel" else self.faults

    @property
    def risk_budget(self) -> float:
        """What the required margin leaves of the budget."""
        return self.budget / self.margin

    @property
    def max_pmd(self) -> float:
        return miss_budget(self.risk_budget, self.receiver_faults)

    def log_risk(self, log_pmd: float) -> float:
        """ln of the whole receiver's integrity risk."""
        return math.log(self.receiver_faults) + log_pmd

    def log_margin(self, log_pmd: float) -> float:
        """ln of the budget over that risk."""
        return math.log(self.budget) - self.log_risk(log_pmd)

    def budget_line(self, number: str) -> str:
        """The line of a file that sets the budget."""
        return f'hazard_rate = "{number} /h"' if self.per_hour else f"beta = {number}"


def miss_budget(beta: float, fault_probability: float) -> float:
    """The highest miss probability at which fault_probability times it is within beta."""
    return min(1.0, beta / fault_probability)
