"""Integer arithmetic. The firmware uses no floats, so a board and a PC decide exactly alike."""


def milli_product(first: int, second: int) -> int:
    """first × second / 1000, rounded down: mV and mA give mW.

    In two parts, since a 32-bit MicroPython allocates for any integer beyond 2³⁰.
    """
    return first // 1000 * second + first % 1000 * second // 1000


def milli_quotient(first: int, second: int) -> int:
    """1000 × first / second, rounded down: mW and mV give mA."""
    return first // second * 1000 + first % second * 1000 // second


def clamp(value: int, lowest: int, highest: int) -> int:
    return lowest if value < lowest else highest if value > highest else value


def decimal(thousandths: int, places: int = 2) -> str:
    """12904 as "12.90"."""
    scale = (1, 10, 100, 1000)[places]
    rounded = (abs(thousandths) + 500 // scale) // (1000 // scale)
    whole = ("-" if thousandths < 0 and rounded else "") + str(rounded // scale)
    return whole + "." + str(scale + rounded % scale)[1:] if places else whole
