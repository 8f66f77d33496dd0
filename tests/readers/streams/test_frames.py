"""Damaged and cut binary frames: no crash, no hang, no invented sample, and no silence."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers.streams.frames import split_frames
from tests.readers.stream_writers import rtcm_epoch, rtcm_frame, sbf_block, sbf_epoch
from tests.readers.writers import by_series, frame, make_sky, rawx

SKY = make_sky(12, per_system=1)
EPOCHS = {
    write.__name__: [write(i, epoch) for i, epoch in enumerate(SKY)]
    for write in (rawx, rtcm_epoch, sbf_epoch)
}
SYNC_WORDS = st.sampled_from([b"\xb5\x62", b"$@", b"\xd3\x00", b"\xd3\x03\xff"])
every_protocol = pytest.mark.parametrize("name", EPOCHS)


@every_protocol
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4) | SYNC_WORDS),
        min_size=1,
        max_size=3,
    ),
    cut=st.integers(0, 150),
    block_bytes=st.sampled_from([50, 1 << 19]),
)
def test_damage_leaves_only_true_samples_at_their_times(read, name, edits, cut, block_bytes):
    first, *rest = EPOCHS[name]
    content = bytearray(b"".join(rest))
    for place, length, replacement in edits:
        start = int(place * len(content))
        content[start : start + length] = replacement
    log = read(first + content[: len(content) - cut], block_bytes=block_bytes)
    truth = by_series(SKY)
    for series, pairs in log.samples.items():
        assert set(pairs) <= set(truth[series])
    # Each edit can reach two epochs, and so can the cut.
    assert min(map(len, log.samples.values())) >= len(SKY) - 2 * len(edits) - 2


@every_protocol
@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_any_flipped_bit_is_counted(read, name, place, bit):
    content = bytearray(b"".join(EPOCHS[name]))
    content[int(place * len(content))] ^= 1 << bit
    log = read(bytes(content))
    assert log.skipped
    assert sum(map(len, log.samples.values())) < len(SKY) * len(SKY[0])


@settings(max_examples=150)
@given(data=st.data(), payload=st.binary(max_size=120) | st.binary(min_size=60, max_size=300))
def test_sound_frames_with_any_content_give_no_crash(read, data, payload):
    number = data.draw(st.sampled_from([1004, 1012, 1013, 1019, 1042, 1046, 1074, 1087, 1127]))
    message_id = data.draw(st.sampled_from([b"\x02\x15", b"\x02\x10", b"\x02\x14", b"\x01\x07"]))
    frames = rtcm_frame((number, 12), *((byte, 8) for byte in payload))
    frames += sbf_block(4027, payload + bytes(8)) + frame(message_id, payload)
    try:
        log = read(frames)
    except InputError:
        return
    assert all(0 < value <= 80 for pairs in log.samples.values() for _, value in pairs)


@pytest.mark.parametrize(
    ("name", "false_start"),
    [
        ("rawx", b"\xb5\x62\x02\x15\x00\x30"),
        ("sbf_epoch", b"$@\x00\x00\xbb\x0f\x00\x70"),
        ("rtcm_epoch", b"\xd3\x03\xff"),
    ],
)
def test_a_false_length_does_not_hold_up_the_next_frame(name, false_start):
    data = false_start + EPOCHS[name][0]
    assert split_frames(data, final=False).used == len(data)
