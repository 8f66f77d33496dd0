"""Find a table's column of a measured quantity, and the factor for the unit in its header."""

import math
from typing import NamedTuple

from sigraim.config.units import Units, convert
from sigraim.readers.tables.delimited import TextTable

# A time column may state its time scale, or a pattern such as hh:mm:ss, in place of a unit.
_TIME_SCALES = ("utc", "gps", "gpst")


class Heading(NamedTuple):
    """What a column may be called, its units, and the largest size of a value, if one is checked.

    Values are wanted in the unit whose factor is 1.
    """

    names: tuple[str, ...]
    units: Units
    is_time: bool = False
    max_size: float = math.inf

    def find(self, table: TextTable) -> tuple[int, float]:
        """The column, which must be there, and the factor for the unit in its brackets."""
        column = table.column(*self.names)
        return column, self.factor(table, column, table.unit(column))

    def factor(self, table: TextTable, column: int, unit: str) -> float:
        """For a unit in any spelling that a TOML file may use; 1 for no unit."""
        if self.is_time and (":" in unit or unit.lower() in _TIME_SCALES):
            return 1.0
        try:
            return float(convert(f"1 {unit}", self.units))
        except ValueError:
            label, units = table.label(column), ", ".join(self.units)
            raise table.error(f"the unit of {label!r} must be one of {units}") from None
