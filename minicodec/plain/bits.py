"""Numbers as bits, by the Exp-Golomb code: the smaller the number, the shorter its code.

    0  1        1  010        3  00100        7  0001000
                2  011        4  00101        and so on

A code is the number plus one, in binary, after as many zeros as that has further digits. So the
reader knows where each code ends. Bits are kept as text, "00101", which can be printed and read.
See `minicodec lab entropy`.
"""


def unsigned(number: int) -> str:
    """The code of 0, 1, 2, ..."""
    binary = f"{number + 1:b}"
    return "0" * (len(binary) - 1) + binary


def signed(level: int) -> str:
    """The code of ±1, ±2, ...: its size, then a 1 for minus. No pair holds a level of 0."""
    return unsigned(abs(level) - 1) + ("1" if level < 0 else "0")


def to_bytes(bits: str) -> bytes:
    """Eight bits to a byte. Zeros fill the last one."""
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))


class Bits:
    """Reads the codes back, one after another. Past the end, it raises `ValueError`."""

    def __init__(self, data: bytes) -> None:
        self.text = "".join(f"{byte:08b}" for byte in data)
        self.position = 0

    def more(self) -> bool:
        """Whether a code is left. Each has a 1 in it, and the filling has none."""
        return self.text.find("1", self.position) >= 0

    def take(self, count: int) -> int:
        """The next `count` bits, as a number in binary."""
        self.position += count
        if self.position > len(self.text):
            raise ValueError("the bits have run out")
        return int("0" + self.text[self.position - count : self.position], 2)

    def unsigned(self) -> int:
        zeros = self.text.index("1", self.position) - self.position
        return self.take(2 * zeros + 1) - 1

    def signed(self) -> int:
        size = self.unsigned() + 1
        return -size if self.take(1) else size
