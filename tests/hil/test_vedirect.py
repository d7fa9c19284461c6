import pytest

from hil.protocols import victron
from hil.protocols.vedirect import Command, Damaged, Decoder, HexFrame, TextBlock

BLOCK = b"\r\nV\t12800\r\nI\t-250\r\nChecksum\t\x0f"
FIELDS = TextBlock({"V": "12800", "I": "-250"})


def setting(register, value):
    return HexFrame.about(Command.SET, register.id, register.encode(value))


@pytest.mark.parametrize(
    ("frame", "wire"),
    [
        (HexFrame(Command.PING), b":154\n"),
        (HexFrame(5, b"\x16\x41"), b":51641F9\n"),
        (HexFrame.about(Command.GET, 0xEDF0), b":7F0ED0071\n"),
        (HexFrame.about(Command.GET, 0xEDF0, victron.MAX_CURRENT_A.encode(15)), b":7F0ED009600DB\n"),
        (setting(victron.NETWORK_MODE, 5), b":80E2000051A\n"),
        (setting(victron.VOLTAGE_SETPOINT_V, 14.2), b":80120008C059B\n"),
        (setting(victron.CURRENT_LIMIT_A, 12.5), b":81520007D009B\n"),
    ],
)
def test_worked_frames(frame, wire):
    assert frame.encode() == wire
    assert Decoder().feed(wire) == [frame]


def test_encoding_never_rounds_past_a_limit():
    assert victron.CURRENT_LIMIT_A.decode(victron.CURRENT_LIMIT_A.encode(9.99)) == 9.9


def test_a_hex_frame_may_interrupt_a_block():
    assert FIELDS.encode() == BLOCK
    assert Decoder().feed(BLOCK[:7] + b":A0102000543\n" + BLOCK[7:]) == [HexFrame.about(0xA, 0x0201, b"\x05"), FIELDS]


def test_the_check_byte_may_be_anything():
    blocks = [TextBlock({"X": chr(59 + a) + "A" * b}) for a in range(68) for b in range(5)]
    assert {block.encode()[-1] for block in blocks} >= set(b":\r\n\t\x00")
    assert Decoder().feed(b"".join(block.encode() for block in blocks)) == blocks


@pytest.mark.parametrize(
    ("damaged", "is_hex"),
    [
        (b":155\n", True),
        (b":154\xfe", True),
        (BLOCK.replace(b"128", b"129"), False),
        (BLOCK.replace(b"V", b"V\0"), False),
    ],
)
def test_damage_is_reported_and_the_next_block_still_reads(damaged, is_hex):
    assert Decoder().feed(damaged + BLOCK) == [Damaged(is_hex), FIELDS]
