from collections import defaultdict
from types import SimpleNamespace
from unittest import mock

import pytest

from sigraim.gnss.observables import OBSERVABLES
from sigraim.readers import LogOptions, open_log
from sigraim.readers.compression import BLOCK_BYTES


@pytest.fixture(scope="session")
def observe(tmp_path_factory):
    """Reads content with its observables.

    `signals[name][series]` lists a column, and `receiver[name]` or `receiver[name, band]` lists
    (time, value) pairs. `rest` is all that asking must not change.
    """
    path = tmp_path_factory.mktemp("observed") / "log"

    def read(content, *, asked=tuple(OBSERVABLES), block_bytes=BLOCK_BYTES, **options):
        path.write_bytes(content)
        signals, receiver = defaultdict(lambda: defaultdict(list)), defaultdict(list)
        blocks = mock.patch("sigraim.readers.source.BLOCK_BYTES", block_bytes)
        with blocks, open_log(path, LogOptions(observables=asked, **options)) as log:
            for chunk in log:
                for track in chunk.tracks():
                    plain = {"time": track.time_s, "cn0": track.value, "lost": track.lock_lost}
                    for name, column in (plain | dict(track.columns)).items():
                        signals[name][track.series] += column.tolist()
                for track in chunk.receiver:
                    key = (track.name, track.band) if track.band else track.name
                    receiver[key] += zip(track.time_s.tolist(), track.value.tolist(), strict=True)
        samples = [signals[name] for name in ("time", "cn0", "lost")]
        rest = samples, log.epochs, dict(log.skipped), log.notes, log.clock_steps, log.format
        return SimpleNamespace(signals=signals, receiver=receiver, rest=rest, held=log.observables)

    return read
