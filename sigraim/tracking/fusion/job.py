"""All that a locate file asks for, ready to run."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigraim.errors import in_file
from sigraim.notices import Notice
from sigraim.tracking.fusion.comparison import Comparison, compare
from sigraim.tracking.fusion.network import Network
from sigraim.tracking.fusion.scenario import Scenario
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.types import Floats, Progress


@dataclass(frozen=True, eq=False)
class LocateJob:
    """A locate file, ready to run.

    Attributes:
        path: Of the file.
        name: Its title, if it has one.
        settings: The sensor, the sources' motion and the filter's sizes.
        network: The links and their faults.
        vehicles: Their names, in the order of the topology.
        observed: A scenario to simulate, or recorded frames.
        truth_m: The sources' true positions, as rows of east, north and up, if they are known.
        notes: Remarks on the recorded observations.
    """

    path: str
    name: str | None
    settings: Settings
    network: Network
    vehicles: Sequence[str]
    observed: Scenario | Sequence[Frame]
    truth_m: Floats | None
    notes: Sequence[Notice]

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
        """Locate the sources with a central station, with linked nodes and with lone ones.

        Args:
            seed: Of the simulation, the particles and the radio's faults.
            curves: Whether to record the divergence and the entropy along the way.
            progress: Called with the frames and exchanges done and their number.
        """
        frames: Sequence[Frame]
        truth_m: Floats | None
        if isinstance(self.observed, Scenario):
            frames, truth_m = self.observed.simulate(self.settings.sensor, seed)
            span_s = (0.0, self.observed.duration_s)
        else:
            frames, truth_m, span_s = self.observed, self.truth_m, None
        with in_file(self.path):
            return compare(
                frames,
                self.settings,
                self.network,
                vehicles=self.vehicles,
                span_s=span_s,
                truth_m=truth_m,
                seed=seed,
                curves=curves,
                progress=progress,
            )
