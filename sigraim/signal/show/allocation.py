"""The steps from the integrity budget to the miss probability, and back to the receiver's risk."""

import math
from typing import Any

from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.allocation import Allocation


def allocation_blocks(allocation: Allocation, log_pmd: float, source: str) -> list[Block]:
    """`source` says whose miss probability `log_pmd` is."""
    per_hour = allocation.per_hour
    unit = " /h" if per_hour else ""
    budget, faults = ("hazard_rate", "fault_rate") if per_hour else ("beta", "fault_probability")
    rows = [["Integrity budget", numbers.budget(allocation.budget) + unit, budget]]
    if allocation.margin > 1:
        left = numbers.budget(allocation.risk_budget) + unit
        rows.append(["Budget to meet", left, f"that / a margin of {allocation.margin:g}"])
    if allocation.scope == "channel":
        rows.append(["Faults of a channel", numbers.budget(allocation.faults) + unit, faults])
        faults = f"that x {numbers.plural(allocation.channels, 'channel')}"
    risk = numbers.from_log(allocation.log_risk(log_pmd)) + unit
    rows += [
        ["Faults of the receiver", numbers.budget(allocation.receiver_faults) + unit, faults],
        ["Miss probability allowed", numbers.budget(allocation.max_pmd), "budget / faults"],
        ["Miss probability", numbers.from_log(log_pmd), source],
        ["Risk of the receiver", risk, "faults x miss probability"],
    ]
    return [Text(), Table(["Allocation", "Value", "From"], rows, "lrl")]


def allocation_fields(allocation: Allocation, log_pmd: float) -> dict[str, Any]:
    """The same as JSON."""
    return {
        "per_hour": allocation.per_hour,
        "budget": allocation.budget,
        "required_margin": allocation.margin,
        "risk_budget": allocation.risk_budget,
        "faults": allocation.faults,
        "fault_scope": allocation.scope,
        "channels": allocation.channels,
        "receiver_faults": allocation.receiver_faults,
        "max_pmd": allocation.max_pmd,
        "pmd": math.exp(log_pmd),
        "receiver_risk": math.exp(allocation.log_risk(log_pmd)),
    }
