"""A Modbus RTU client for one device."""

from collections.abc import Sequence

from hil.drivers.link import ATTEMPTS, Link
from hil.errors import RefusedError
from hil.line import Line
from hil.protocols import modbus
from hil.protocols.modbus import Decoder, Frame, Function

_GAP_S = 0.015  # Renogy asks for more than 10 ms


class Client:
    def __init__(self, line: Line, address: int, family: str) -> None:
        advice = f"and that it is {family} at this baud rate and at address {address} (--address)"
        self.link: Link[Frame] = Link(line, Decoder(replies=True).feed, _GAP_S, advice)
        self._address = address
        self._family = family
        self._split: set[tuple[int, int, int]] = set()
        self._absent: set[tuple[int, int]] = set()

    def ask(self, function: Function, data: bytes, attempts: int = ATTEMPTS) -> Frame:
        request = Frame(self._address, function, data)
        reply = self.link.ask(request.encode(), lambda frame: frame if frame.answers(request) else None, attempts)
        if reply.function & modbus.REFUSAL:
            raise RefusedError(
                f"{self.link.line.name}: the device refused function {function:#04x} at 0x{data[:2].hex().upper()} "
                f"with exception {reply.data[0]}. Check that it is {self._family}."
            )
        return reply

    def words(self, function: Function, start: int, count: int = 1) -> list[int]:
        return self.ask(function, modbus.pack([start, count])).words

    def block(self, function: Function, start: int, count: int = 1) -> dict[int, int]:
        """Those of the registers that exist. Maps have gaps that differ by model, so a refused block is read singly."""
        if (function, start, count) not in self._split and (function, start) not in self._absent:
            try:
                return dict(enumerate(self.words(function, start, count), start))
            except RefusedError:
                if count == 1:
                    self._absent.add((function, start))
                self._split.add((function, start, count))
        singles = (self.block(function, each) for each in range(start, start + count) if count > 1)
        return {address: word for single in singles for address, word in single.items()}

    def coil(self, number: int) -> int:
        return self.ask(Function.READ_COILS, modbus.pack([number, 1])).data[-1] & 1

    def write(self, function: Function, start: int, words: Sequence[int]) -> None:
        if not all(isinstance(word, int) and 0 <= word <= 0xFFFF for word in words):
            raise ValueError(f"{words} does not fit 16-bit registers")
        data = modbus.pack([start, *words])
        if function == Function.WRITE_REGISTERS:
            data = modbus.pack([start, len(words)]) + bytes([2 * len(words)]) + modbus.pack(words)
        self.ask(function, data, attempts=1)

    def lacks(self, register: KeyError) -> RefusedError:
        return RefusedError(
            f"{self.link.line.name}: the device has no register {register.args[0]:#06x}. "
            f"Check that it is {self._family}."
        )
