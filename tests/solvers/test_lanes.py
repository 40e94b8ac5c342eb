"""Vector arithmetic gives the same in a kernel as in NumPy."""

import numba
import numpy as np
import pytest
from llvmlite import ir
from numpy.testing import assert_allclose

from skmodreg.solvers.runtime import JIT_IS_DISABLED
from skmodreg.solvers.search import _vectors
from skmodreg.solvers.search._lanes import (
    LANES,
    bits,
    lane_numbers,
    largest,
    load,
    lowest_bit,
    padded,
    put,
    total,
    where,
    zeros,
)


def use_everything(values, start, out):
    a, b = load(values, start), load(values, 0)
    put(out, 0, where(a < b, abs(a - 1) / (2.0 + b * b), 3 * a + lane_numbers()))
    put(out, LANES, where(lane_numbers() == start, 1.0, zeros()))
    return total(a), largest(a), bits(zeros() < a), lowest_bit(~bits(a < largest(a)))


def test_a_kernel_agrees_with_plain_python():
    compiled, values = numba.njit(use_everything), np.random.default_rng(0).normal(size=40)
    for start in range(len(values) - LANES + 1):
        ours, plain = np.empty((2, 2 * LANES))
        results = compiled(values, start, ours)
        assert results == pytest.approx(use_everything(values, start, plain))
        assert results[-1] == values[start : start + LANES].argmax()
        assert_allclose(ours, plain)


@pytest.mark.skipif(JIT_IS_DISABLED, reason="nothing is compiled")
@pytest.mark.parametrize("start", [-1, 3])
def test_the_check_of_bounds_covers_every_lane(start):
    read = numba.njit(lambda values, start: total(load(values, start)), boundscheck=True)
    assert read(np.ones(10), 2) == LANES
    with pytest.raises(IndexError):
        read(np.ones(10), start)


def test_lanes_are_read_and_written_through_opaque_pointers_too():
    double = ir.DoubleType()
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), [ir.PointerType()]), "copy")
    builder = ir.IRBuilder(function.append_basic_block())
    address = _vectors._pointer(builder, function.args[0], ir.IntType(64)(3))
    builder.store(builder.load(address, typ=ir.VectorType(double, LANES)), address)
    assert "getelementptr inbounds double, ptr" in str(function)
    assert "*" not in str(function)


@pytest.mark.parametrize("length", [1, 8, 9, 64, 100])
def test_padded_rows_are_whole_vectors_that_start_on_cache_lines(length):
    array = padded(3, length)
    assert length <= array.shape[1] < length + 2 * LANES
    assert [row.ctypes.data % 64 for row in array] == [0, 0, 0]
