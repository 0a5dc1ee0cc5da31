"""A kernel calls whatever is bound: another kernel, or plain Python."""

import numpy as np
import pytest

from minicodec.native import bind, kernel


@kernel
def count_up(counter, double) -> float:
    counter[0] += 2 if double else 1
    return float(counter[0])


@kernel
def add_three_calls(function) -> float:
    return function() + function() + function()


def test_a_bound_kernel_shares_its_arrays():
    counter = np.zeros(1, np.int64)
    assert bind(add_three_calls, bind(count_up, counter, True))() == 2 + 4 + 6
    assert bind(count_up, counter, False)() == 7


def test_plain_python_is_called_back():
    assert bind(add_three_calls, bind(list.pop, [1.5, 2, 3]))() == 6.5


def test_an_exception_comes_out_and_ends_the_calls():
    calls = []

    def interrupted():
        calls.append(1)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bind(add_three_calls, bind(interrupted))()
    assert calls == [1]
