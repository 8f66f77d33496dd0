"""Read a log with its observables."""

from collections import defaultdict
from types import SimpleNamespace
from unittest import mock

from sigraim.gnss.observables import OBSERVABLES, OF_SIGNAL
from sigraim.readers import LogOptions, open_log
from sigraim.readers.compression import BLOCK_BYTES


def observe(path, content=None, observables=tuple(OBSERVABLES), block_bytes=BLOCK_BYTES):
    """`signals[series][name]` lists values, with None for NaN. `receiver[name, band]` has pairs."""
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    signals, receiver = defaultdict(lambda: defaultdict(list)), defaultdict(list)
    blocks = mock.patch("sigraim.readers.source.BLOCK_BYTES", block_bytes)
    with blocks, open_log(path, LogOptions(observables=observables)) as log:
        for chunk in log:
            assert set(chunk.columns) == {each.name for each in OF_SIGNAL} & set(observables)
            for track in chunk.tracks():
                own = {"time": track.time_s, "value": track.value, "lost": track.lock_lost}
                for name, values in {**own, **track.columns}.items():
                    signals[track.series][name] += [v if v == v else None for v in values.tolist()]
            for track in chunk.receiver:
                pairs = zip(track.time_s.tolist(), track.value.tolist(), strict=True)
                receiver[track.name, track.band] += pairs
    return SimpleNamespace(
        signals={series: dict(columns) for series, columns in signals.items()},
        receiver=dict(receiver),
        held=log.observables,
        facts=(log.epochs, dict(log.skipped), log.notes, log.clock_steps),
    )
