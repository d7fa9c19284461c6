"""Victron's VE.Direct: TEXT blocks and HEX frames on one line.

A TEXT field is CR LF, a label, TAB and a value. The last is labelled Checksum, and its one raw byte
brings the block's sum to 0. A HEX frame is a colon, one digit of command, pairs of digits and LF, and
sums to 0x55. It may arrive in the middle of a block.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

BAUD = 19200

_HEX_SUM = 0x55
_LONGEST_FRAME = 256
_LONGEST_BLOCK = 1024  # 22 fields of at most 45 bytes
_CHECKSUM_LABEL = b"\r\nChecksum\t"
_HEX_DIGITS = re.compile(rb"[0-9A-F](?:[0-9A-F]{2})+")
_FIELD = re.compile(rb"([!-~]{1,9})\t([ -~]{0,33})")
_COLON, _CR, _LF = b":\r\n"


class Command(IntEnum):
    PING = 0x1
    VERSION = 0x3
    PRODUCT_ID = 0x4
    GET = 0x7
    SET = 0x8


class Reply(IntEnum):
    DONE = 0x1
    UNKNOWN_COMMAND = 0x3
    FRAME_ERROR = 0x4
    PING = 0x5


@dataclass(frozen=True)
class HexFrame:
    command: int
    payload: bytes = b""

    @classmethod
    def about(cls, command: int, register: int, value: bytes = b"", flags: int = 0) -> "HexFrame":
        """A get or a set, or the reply to one."""
        return cls(command, register.to_bytes(2, "little") + bytes([flags]) + value)

    @property
    def register(self) -> int | None:
        return int.from_bytes(self.payload[:2], "little") if len(self.payload) >= 3 else None

    @property
    def flags(self) -> int:
        return self.payload[2]

    @property
    def value(self) -> bytes:
        return self.payload[3:]

    def encode(self) -> bytes:
        check = (_HEX_SUM - self.command - sum(self.payload)) % 256
        return f":{self.command:X}{self.payload.hex().upper()}{check:02X}\n".encode()


@dataclass(frozen=True)
class TextBlock:
    fields: Mapping[str, str]

    def encode(self) -> bytes:
        body = "".join(f"\r\n{label}\t{value}" for label, value in self.fields.items()).encode() + _CHECKSUM_LABEL
        return body + bytes([-sum(body) % 256])


@dataclass(frozen=True)
class Damaged:
    """A frame or a block that failed its check."""

    is_hex: bool


Message = HexFrame | TextBlock | Damaged


class Decoder:
    def __init__(self) -> None:
        self._block = bytearray()
        self._frame: bytearray | None = None

    def feed(self, chunk: bytes) -> list[Message]:
        """Whatever this chunk completes. How the bytes are split makes no difference, and memory is bounded."""
        messages: list[Message] = []
        for byte in chunk:
            if message := self._take(byte):
                messages.append(message)
        return messages

    def _take(self, byte: int) -> Message | None:
        if self._frame is not None:
            return self._take_hex(self._frame, byte)
        # The check byte can be anything, even a colon, so it is looked for first.
        if self._block.endswith(_CHECKSUM_LABEL):
            block, self._block = bytes(self._block), bytearray()
            return _text_block(block, byte)
        if byte == _COLON:
            self._frame = bytearray()
            return None
        self._block.append(byte)
        if not b"\r\n".startswith(self._block[:2]):  # noise between blocks
            self._block = bytearray(b"\r" if byte == _CR else b"")
        elif len(self._block) > _LONGEST_BLOCK:
            self._block.clear()
            return Damaged(is_hex=False)
        return None

    def _take_hex(self, frame: bytearray, byte: int) -> Message | None:
        if byte == _LF:
            self._frame = None
            return _hex_frame(bytes(frame))
        if byte not in (_COLON, _CR) and len(frame) < _LONGEST_FRAME:
            frame.append(byte)
            return None
        # The LF was lost, and this byte already belongs to whatever follows.
        self._frame = None
        self._take(byte)
        return Damaged(is_hex=True)


def _hex_frame(digits: bytes) -> HexFrame | Damaged:
    if _HEX_DIGITS.fullmatch(digits):
        data = bytes.fromhex("0" + digits.decode())
        if sum(data) % 256 == _HEX_SUM:
            return HexFrame(data[0], data[1:-1])
    return Damaged(is_hex=True)


def _text_block(block: bytes, check: int) -> TextBlock | Damaged:
    # An 8-bit sum cannot see an inserted NUL, so the fields must be well formed too.
    fields = [_FIELD.fullmatch(field) for field in block[2 : -len(_CHECKSUM_LABEL)].split(b"\r\n")]
    if (sum(block) + check) % 256 or not all(fields):
        return Damaged(is_hex=False)
    return TextBlock({field[1].decode(): field[2].decode() for field in fields if field})
