"""What every decoder must survive."""

import pickle
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.protocols import modbus, recording, scpi, thingset, vedirect
from hil.protocols.lines import LineDecoder

BLOCK = b"\r\nV\t12800\r\nI\t-250\r\nChecksum\t\x0f"
# The decoder, a good frame, and what it means.
CASES = {
    "text": (vedirect.Decoder, BLOCK, vedirect.TextBlock({"V": "12800", "I": "-250"})),
    "hex": (vedirect.Decoder, b":51641F9\n", vedirect.HexFrame(5, b"\x16\x41")),
    "modbus reply": (
        partial(modbus.Decoder, replies=True),
        bytes.fromhex("01 03 02 00 7B F8 67"),
        modbus.Frame(1, 3, b"\x02\x00\x7b"),
    ),
    "modbus request": (
        partial(modbus.Decoder, replies=False),
        bytes.fromhex("01 03 01 01 00 01 D4 36"),
        modbus.Frame(1, 3, b"\x01\x01\x00\x01"),
    ),
    "thingset": (thingset.Decoder, b":85 Content. [12.90,-3.14]\n", thingset.Reply(0x85, [12.9, -3.14])),
    "scpi": (LineDecoder, b"+1.85000E+01\n", "+1.85000E+01"),
}
# Random bytes alone would seldom get far into a frame.
PIECES = [frame[:cut] for _, frame, _ in CASES.values() for cut in (1, 3, 6, -2, -1)] + [b"\x01\x2b", b"\x01\x03\xfa"]
NOISE = st.lists(st.binary(max_size=300) | st.sampled_from([*PIECES, b":85 " + b"[" * 3000]), max_size=12).map(b"".join)


def in_chunks(decoder, data, size):
    return [each for start in range(0, len(data), size) for each in decoder.feed(data[start : start + size])]


@pytest.mark.parametrize("name", CASES)
@given(NOISE, st.integers(1, 50))
def test_after_any_noise_in_any_chunks_it_finds_a_good_frame(name, noise, size):
    make, frame, meaning = CASES[name]
    data = noise + frame * 2  # the noise may take the first with it
    messages = make().feed(data)
    assert messages[-1] == meaning
    assert in_chunks(make(), data, size) == messages


@pytest.mark.parametrize("name", CASES)
@given(st.sampled_from(PIECES), st.binary(min_size=1, max_size=4))
def test_memory_is_bounded(name, opening, filler):
    decoder = CASES[name][0]()
    in_chunks(decoder, opening + (filler * 8000)[:8000], 1000)
    assert len(pickle.dumps(decoder)) < 5000


@given(st.text() | st.from_regex(r"[-+]?[0-9.]{0,400}(E[-+]?[0-9]{1,4})?", fullmatch=True))
def test_scpi_values_are_finite_or_refused(text):
    assert abs(scpi.number(text) or 0) < 9e37
    assert (scpi.word(text) or "A").isalpha()
    assert abs((scpi.error(text) or (0,))[0]) < 100_000


@given(st.lists(NOISE, max_size=4))
def test_a_recording_reads_on_past_any_damage(damage):
    good = recording.encode_entry(1.5, "load", {"current_a": 2})
    _, entries = recording.decode([recording.encode_header({}), *damage, b'{"t":NaN,"type":"tx"}', good])
    assert [each for each in entries if each] == [{"t": 1.5, "type": "load", "current_a": 2}]


def test_the_modbus_crc_of_the_standards_check_string():
    assert modbus.crc16(b"123456789") == 0x4B37


@pytest.mark.parametrize("line", [b":85 Content. 12.90", b":85 12.90", b":85. 12.90", b":85 12.90 0123ABCD#"])
def test_thingset_replies_in_every_form(line):
    data = b'Received Request\r\n#mSerial {"a":1}\n' + line + b"\r\n"
    assert thingset.Decoder().feed(data) == [thingset.Reply(0x85, 12.9)]
