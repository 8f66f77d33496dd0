"""All that a locate file asks for, ready to run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sigraim.errors import InputError
from sigraim.tracking.fusion.comparison import Comparison, compare
from sigraim.tracking.fusion.network import Network
from sigraim.tracking.fusion.scenario import Scenario
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.types import Floats, Progress


@dataclass(frozen=True, eq=False)
class LocateJob:
    """A locate file, ready to run. `observed` is a scenario to simulate, or recorded frames."""

    path: str
    name: str | None
    settings: Settings
    network: Network
    vehicles: Sequence[str]
    observed: Scenario | Sequence[Frame]
    truth_m: Floats | None
    notes: Sequence[str]

    @property
    def simulated(self) -> bool:
        return isinstance(self.observed, Scenario)

    def run(
        self,
        seed: int = 0,
        *,
        curves: bool = False,
        progress: Progress | None = None,
    ) -> Comparison:
        """The centralised, decentralised and stand-alone solutions."""
        frames: Sequence[Frame]
        try:
            if isinstance(self.observed, Scenario):
                frames, end_truth_m = self.observed.simulate(self.settings.sensor, seed)
                span_s = (0.0, self.observed.duration_s)
            else:
                frames, span_s = self.observed, None
            return compare(
                frames,
                self.settings,
                self.network,
                vehicles=self.vehicles,
                span_s=span_s,
                truth_m=end_truth_m if self.simulated else self.truth_m,
                seed=seed,
                curves=curves,
                progress=progress,
            )
        except InputError as error:
            raise InputError(str(error), path=self.path) from None
