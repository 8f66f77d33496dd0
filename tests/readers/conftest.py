from types import SimpleNamespace
from unittest import mock

import pytest

from sigraim.readers import LogOptions, open_log
from sigraim.readers.compression import BLOCK_BYTES


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads content as a log. `samples` maps each series to its (time, value) pairs."""
    path = tmp_path_factory.mktemp("logs") / "log"

    def read_content(content, *, live=False, block_bytes=BLOCK_BYTES, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        samples, lost = {}, set()
        is_live = mock.patch("sigraim.readers.source._is_live", return_value=live)
        blocks = mock.patch("sigraim.readers.source.BLOCK_BYTES", block_bytes)
        with is_live, blocks, open_log(path, LogOptions(**options)) as log:
            for chunk in log:
                assert (chunk.time_s[1:] >= chunk.time_s[:-1]).all()
                for track in chunk.tracks():
                    pairs = zip(track.time_s.tolist(), track.value.tolist(), strict=True)
                    samples.setdefault(track.series, []).extend(pairs)
                    lost |= {(*track.series, time) for time in track.time_s[track.lock_lost]}
        assert set(log.series) == set(samples)
        names = ("format", "metric", "epochs", "notes", "clock_steps", "utc_at")
        facts = {name: getattr(log, name) for name in names}
        return SimpleNamespace(samples=samples, lost=lost, skipped=dict(log.skipped), **facts)

    return read_content
