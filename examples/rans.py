"""rANS (Duda, 2013): the whole message is one number, and a likely symbol adds a fraction of a bit.

Each block is a series of questions: is there another level? is this one zero? is it larger still?
The chance of each answer is learnt as the plane goes by, so no table is sent.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from minicodec.plain import PictureInfo
from minicodec.plain.entropy import from_lists, to_lists

TOTAL = 4096  # chances count in 4096ths
LOW = 1 << 16  # the number is kept from LOW to 256 * LOW, by moving its low bytes out and in


def walk(lists: list[list[int]], ask: Callable[[tuple, bool], bool]) -> None:
    """Writer and reader both. A writer's `ask` is told each answer; a reader's fills them in."""
    before = 0  # how many levels the last block had: a busy block has busy neighbours
    for block in lists:
        place = count = 0
        while place < 64 and ask(("more", min(count, 4), min(before, 3)), any(block[place:])):
            while place < 63 and ask(("zero", min(place // 3, 8), min(count, 2)), not block[place]):
                place += 1
            size = 1
            while ask(("larger", min(size, 3), min(place, 2)), abs(block[place]) > size):
                size += 1
            block[place] = -size if ask(("sign",), block[place] < 0) else size
            place, count = place + 1, count + 1
        before = count


def share(counts: list[int], answer: bool) -> tuple[int, int]:
    """Where an answer's part of the TOTAL starts, and its width."""
    noes = min(max(TOTAL * counts[0] // sum(counts), 1), TOTAL - 1)
    return (noes, TOTAL - noes) if answer else (0, noes)


def write_levels(levels: np.ndarray, picture: PictureInfo) -> bytes:
    seen, shares = defaultdict(lambda: [1, 1]), []

    def note(question: tuple, answer: bool) -> bool:
        shares.append(share(seen[question], answer))
        seen[question][answer] += 2
        return answer

    walk(to_lists(levels, picture).tolist(), note)
    number, data = LOW, bytearray()
    for start, width in reversed(shares):  # it is a stack: the last in is the first out
        while number >= 256 * LOW // TOTAL * width:
            data.append(number % 256)
            number //= 256
        number = number // width * TOTAL + start + number % width
    return bytes(data + number.to_bytes(3))


def read_levels(data: bytes, shape: tuple[int, int], picture: PictureInfo) -> np.ndarray:
    seen, rest, number = defaultdict(lambda: [1, 1]), list(data[:-3]), int.from_bytes(data[-3:])

    def read(question: tuple, _unknown: bool) -> bool:
        nonlocal number
        answer = number % TOTAL >= share(seen[question], True)[0]
        start, width = share(seen[question], answer)
        number = number // TOTAL * width + number % TOTAL - start
        while number < LOW:
            number = number * 256 + rest.pop()
        seen[question][answer] += 2
        return answer

    lists = [[0] * 64 for _ in range(shape[0] * shape[1] // 64)]
    walk(lists, read)
    return from_lists(np.array(lists), shape, picture)
