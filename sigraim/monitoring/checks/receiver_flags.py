"""What the receiver itself says of jamming and spoofing.

Its tests and their false rates are not published. So a flag begins no event: it is listed among the
signs of one that stands, and outside any it is a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sigraim.gnss.observables import JAMMING_FLAG, SPOOFING_FLAG
from sigraim.monitoring.checks.evidence import Doubt, Evidence, Sign, View
from sigraim.monitoring.history import Latest

FLAGS = {"jamming-flag": JAMMING_FLAG, "spoofing-flag": SPOOFING_FLAG}


@dataclass
class ReceiverFlagsCheck:
    needs = tuple(FLAGS.values())
    latest: dict[str, Latest] = field(default_factory=lambda: {name: Latest() for name in FLAGS})

    def examine(self, view: View) -> Iterator[Evidence]:
        for name, flag in FLAGS.items():
            values = view.block.receiver.get((flag.name, ""), view.unknown)
            held = self.latest[name].of(values, view.block.number, view.setup.timing.lengths.span)
            wants = f"the receiver's {flag.label} (SEC-SIG or RFStatus)"
            sign = Sign(name, "inconsistency", view.on_bands(held), "aside", wants=wants)
            yield sign
            yield Doubt(name, sign.fires, blinds=False)


CHECK = ReceiverFlagsCheck
