import numpy as np
import pytest

from minicodec.engine.common.entropy import arithmetic
from minicodec.engine.common.entropy.arithmetic import READ, WRITE
from minicodec.engine.common.entropy.coder import (
    code_bin,
    code_exp_golomb,
    code_fixed,
    code_signed,
    new_coder,
)
from minicodec.engine.common.entropy.contexts import (
    CONTEXT_COUNT,
    UNADAPTED,
    VECTOR,
    initial_probabilities,
)


def buffer():
    return np.zeros(4096, np.uint8)


def even():
    return np.full(CONTEXT_COUNT, arithmetic.CERTAIN // 2, np.int32)


@pytest.mark.parametrize("number", [0, 1, 2, 3, 6, 7, 254, 32766])
def test_exp_golomb_is_the_number_plus_one_after_its_length_in_zeros(number):
    writer = new_coder(WRITE, buffer())
    code_exp_golomb(writer, UNADAPTED, number)
    bits = np.unpackbits(writer.stream.data)[: writer.stream.state.position]
    binary = f"{number + 1:b}"
    assert "".join(map(str, bits)) == "0" * (len(binary) - 1) + binary
    assert code_exp_golomb(new_coder(READ, writer.stream.data), UNADAPTED, 0) == number


def test_endless_zeros_are_damage():
    reader = new_coder(READ, buffer())
    code_exp_golomb(reader, UNADAPTED, 0)
    assert reader.stream.state.damaged


def test_the_arithmetic_coder_gives_back_signed_numbers():
    numbers = np.random.default_rng(0).laplace(0, 9, 1000).astype(int).tolist()
    writer = new_coder(WRITE, buffer(), even())
    for number in numbers:
        code_signed(writer, VECTOR[0, 0], number)
    reader = new_coder(
        READ, np.frombuffer(arithmetic.finish_arithmetic(writer.stream), np.uint8), even()
    )
    assert [code_signed(reader, VECTOR[0, 0], 0) for _ in numbers] == numbers


@pytest.mark.parametrize("probability", [0.02, 0.2, 0.5, 0.97])
def test_the_arithmetic_coder_comes_near_the_entropy(probability):
    bits = np.random.default_rng(1).random(10_000) < probability
    writer = new_coder(WRITE, buffer(), even())
    for bit in bits:
        code_bin(writer, 0, bit)
    seen = bits.mean()
    entropy = -len(bits) * (seen * np.log2(seen) + (1 - seen) * np.log2(1 - seen))
    assert (
        entropy < 8 * len(arithmetic.finish_arithmetic(writer.stream)) < entropy + 0.03 * len(bits)
    )


@pytest.mark.parametrize("retrained", [False, True])
def test_no_initial_probability_is_0_or_1(retrained):
    probabilities = np.array(
        [initial_probabilities(kind, qp, retrained) for kind in range(4) for qp in (0, 31, 63)]
    )
    assert 0 < probabilities.min() < probabilities.max() < arithmetic.CERTAIN


def test_raw_codes_follow_one_another_across_bytes():
    numbers = [(1 << length) - 1 - length % 2 for length in range(1, 17)] * 8 + [131070]
    writer = new_coder(WRITE, buffer() + 255)  # a writer's buffer is not cleared
    for number in numbers:
        code_exp_golomb(writer, UNADAPTED, number)
        code_fixed(writer, number, 3)
    codes = [f"{n + 1:0{2 * (n + 1).bit_length() - 1}b}{n % 8:03b}" for n in numbers]
    bits = np.unpackbits(writer.stream.data)[: writer.stream.state.position]
    assert "".join(map(str, bits)) == "".join(codes)
    reader = new_coder(READ, np.packbits(bits))
    found = [(code_exp_golomb(reader, UNADAPTED, 0), code_fixed(reader, 0, 3)) for _ in numbers]
    assert found == [(number, number % 8) for number in numbers]
