"""What passes between Python and machine code."""

import gc
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from xfg.agents.arithmetic.sums import total
from xfg.agents.kernels.kernel import Struct, kernel, with_room
from xfg.agents.kernels.switch import switch
from xfg.scenarios.topology import make_read_only

pytestmark = [pytest.mark.compiled, pytest.mark.slow]


class Pile(Struct, assignable=("items", "count", "sum")):
    items: np.ndarray
    count: int
    sum: float
    factor: float
    is_doubled: bool


class Shelf(Struct):
    pile: Pile
    weights: np.ndarray


class Span(NamedTuple):
    ends: np.ndarray
    step: int


@kernel
def add(shelf, count):
    pile = shelf.pile
    for _ in range(count):
        pile.items = with_room(pile.items, pile.count + 1)
        pile.items[pile.count] = pile.count * pile.factor * (1 + pile.is_doubled) * shelf.weights[0]
        pile.sum += pile.items[pile.count]
        pile.count += 1


@kernel
def picked(values, span):
    if span.ends[1] > len(values):
        raise IndexError("past the end")
    return values[span.ends[0] : span.ends[1] : span.step].copy(), span.step, span.step > 1, span.step / 2


def new_shelf():
    return Shelf.of(
        pile=Pile.of(items=np.zeros(0), count=0, sum=0.0, factor=0.5, is_doubled=True), weights=np.ones(1)
    )


@pytest.mark.parametrize("way", ["plain", "compiled", "mixed"])
def test_python_and_kernels_see_the_same_struct(way, kernels_run):
    kernels_run(way)
    shelf = new_shelf()
    for count in range(20):
        add(shelf, count)
    shelf.pile.factor = 1.0
    shelf.pile.count -= 1
    add(shelf, 1)
    assert shelf.pile.items[: shelf.pile.count].tolist() == [*range(189), 2 * 189]
    assert shelf.pile.sum == sum(range(190)) + 2 * 189


def test_a_field_keeps_its_dtype():
    shelf = new_shelf()
    add(shelf, 1)
    with pytest.raises(TypeError):
        shelf.pile.items = np.zeros(3, np.int64)


def test_an_array_that_is_replaced_reaches_machine_code_and_stays_alive():
    shelf = new_shelf()
    add(shelf, 3)
    grown = shelf.pile.items
    shelf.update(weights=np.full(1, 10.0), pile=new_shelf().pile)
    gc.collect()
    add(shelf, 3)
    assert (shelf.pile.sum, grown[:3].tolist()) == (30, [0, 1, 2])


def test_machine_code_is_never_lent_an_array_with_gaps(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(switch, "has_given_up", False)
        shelf = Shelf.of(pile=new_shelf().pile, weights=np.ones(4)[::2])
        add(shelf, 3)
        assert switch.has_given_up
    assert (shelf.twin, shelf.pile.sum) == (None, 3)


def test_read_only_arrays_need_no_other_code_and_stay_read_only():
    values = np.arange(4.0)
    span = Span(np.array([1, 4]), 2)
    picked(values, span)
    make_read_only(values, span.ends)
    switch.market_has_compiled = False
    assert picked(values, span)[0].tolist() == [1, 3]
    assert not (switch.market_has_compiled or values.flags.writeable)


def test_threads_grow_their_own_structs():
    shelves = [new_shelf() for _ in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, shelves, [100_000] * 8))
    assert {shelf.pile.sum for shelf in shelves} == {sum(range(100_000))}


def test_each_type_of_argument_gets_code_of_its_own():
    table = np.arange(24).reshape(6, 4)
    for values in 2 * [table[0], table[:, 1], table[0] / 2, table, table.T, table[::-1, 0]]:
        for step in (2, np.int64(2)):
            found, *numbers = picked(values, Span(np.array([1, 4]), step))
            assert found.dtype == values.dtype and np.array_equal(found, values[1:4:2])
            assert [(type(one), one) for one in numbers] == [(int, 2), (bool, True), (float, 1.0)]


def test_errors_reach_python():
    with pytest.raises(IndexError, match="past the end"):
        picked(np.zeros(2), Span(np.array([0, 3]), 1))
    with pytest.raises(MemoryError):
        with_room(np.zeros(1), 2**55)


def test_calls_leak_nothing():
    values = np.zeros(1000)
    span = Span(np.array([0, 1000]), 1)
    picked(values, span)
    add(new_shelf(), 500)
    references = sys.getrefcount(values)
    tracemalloc.start()
    for _ in range(2000):
        picked(values, span)
        add(new_shelf(), 500)
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 50_000 and sys.getrefcount(values) == references


@pytest.mark.parametrize("way", ["plain", "compiled"])
def test_sums_have_the_bits_of_numpys(way, kernels_run):
    kernels_run(way)
    rng = np.random.default_rng(1)
    for size in [*range(270), 1029, 8000]:
        values = rng.normal(size=size)
        assert total(values) == values.sum()


class Arc(NamedTuple):
    source: int
    target: int


@kernel
def length(source, target):
    arc = Arc(source, target)
    return arc.target - arc.source


@pytest.mark.parametrize("way", ["plain", "compiled"])
def test_a_kernel_can_make_a_named_tuple(way, kernels_run):
    kernels_run(way)
    assert length(2, 5) == 3


class Row(Struct):
    items: np.ndarray


@kernel
def sum_of(items):
    found = 0
    for item in items:
        found += item
    return found


@kernel
def sum_in(row):
    return sum_of(row.items)


def test_a_loop_over_a_structs_array_does_not_make_loops_over_others_leak():
    """No other kernel loops over this dtype, so the struct's loop is the first that numba meets."""
    items = np.ones(3, np.int16)
    assert sum_in(Row.of(items=items)) == sum_of(items) == 3
    references = sys.getrefcount(items)
    sum_of(items)
    assert sys.getrefcount(items) == references
