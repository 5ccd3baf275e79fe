import pickle
from itertools import pairwise

import msgspec
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.records import RecordLists, bulk
from monitor.records.ties import tie_key
from tests.records.oracle import indices_in_order, ranks_by_sorting

finite = st.floats(allow_nan=False, allow_infinity=False)
tied = st.sampled_from([-1.0, -0.0, 0.0, 2.0])
series = st.integers(0, 90).flatmap(
    lambda n: st.one_of(*(st.lists(kind, min_size=n, max_size=n) for kind in (finite, tied)))
)
depths = st.integers(1, 20)
seeds = st.integers(0, 2**64 - 1)


def one_at_a_time(values, k, seed):
    lists = RecordLists(k, seed, spare=seed % 4)
    for index, value in enumerate(values, 1):
        lists.add(value, float(index), f"label {index}")
    return lists


def state(lists):
    return repr((lists.dump(), lists.t, lists.kth_top, lists.kth_bottom))


@given(series, depths, seeds)
def test_the_lists_equal_sorting_everything(values, k, seed):
    lists = RecordLists(k, seed, spare=seed % 4)
    expected = ranks_by_sorting(values, k, seed)
    assert [lists.add(value) or (0, 0) for value in values] == expected
    assert lists.upper_records == sum(top > 0 for top, _ in expected)
    assert lists.lower_records == sum(bottom > 0 for _, bottom in expected)
    assert lists.t == lists.upper_records - lists.lower_records
    order = indices_in_order(values, seed)
    assert [entry.index for entry in lists.top] == order[::-1][:k]
    assert [entry.index for entry in lists.bottom] == order[:k]
    assert all(entry == values[entry.index - 1] for entry in lists.top + lists.bottom)


@given(series, depths, seeds, st.lists(st.integers(0, 90), max_size=5), st.booleans())
def test_any_batching_equals_one_at_a_time(values, k, seed, cuts, detail):
    array, times = np.array(values), np.arange(1.0, len(values) + 1)
    array.flags.writeable = False
    labels = np.array([f"label {index}" for index in range(1, len(values) + 1)])
    lists = RecordLists(k, seed, spare=seed % 4)
    for start, stop in pairwise([0, *sorted(cuts), 90]):
        lists.add_many(array[start:stop], times[start:stop], labels[start:stop], detail)
    assert state(lists) == state(one_at_a_time(values, k, seed))


@given(series, depths, seeds, st.integers(0, 90))
def test_detail_tells_what_each_reading_did(values, k, seed, cut):
    single, batched = one_at_a_time(values[:cut], k, seed), one_at_a_time(values[:cut], k, seed)
    expected = [
        (*(single.add(x) or (0, 0)), single.t, single.kth_top, single.kth_bottom) for x in values[cut:]
    ]
    detail = batched.add_many(np.array(values[cut:]), detail=True)
    np.testing.assert_array_equal(np.column_stack(detail), np.reshape(expected, (-1, 5)))


@given(series, depths, seeds, st.integers(0, 90))
def test_a_stored_or_pickled_copy_continues_identically(values, k, seed, cut):
    lists = one_at_a_time(values[:cut], k, seed)
    stored = RecordLists.load(msgspec.msgpack.decode(msgspec.msgpack.encode(lists.dump())), seed % 4)
    pickled = pickle.loads(pickle.dumps(lists))
    for value in values[cut:]:
        assert lists.add(value) == stored.add(value) == pickled.add(value)
    assert state(lists) == state(stored) == state(pickled)


@given(seeds, st.integers(1, 2**62))
def test_the_compiled_tie_key_is_the_same(seed, index):
    assert bulk.tie_key(np.uint64(seed), index) == tie_key(seed, index)


def test_tie_keys_never_change_because_stored_lists_depend_on_them():
    assert [tie_key(0, 1), tie_key(0, 2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@given(series, depths, st.lists(st.integers(0, 1000), max_size=3), series)
def test_spare_places_keep_the_lists_right_after_removals(values, k, picks, later):
    lists = RecordLists(k, spare=3)
    lists.add_many(np.array(values))
    for pick in picks[: len(values)]:
        lists.remove(pick % len(values) + 1)
        values.pop(pick % len(values))
    lists.add_many(np.array(later))
    values += later
    assert lists.n == len(values)
    assert (lists.top, lists.bottom) == (sorted(values)[::-1][:k], sorted(values)[:k])
    assert all(entry == values[entry.index - 1] for entry in lists.top + lists.bottom)


def test_inserting_undoes_a_removal():
    values = np.random.default_rng(3).normal(size=100).tolist()
    lists, whole = one_at_a_time(values, 5, 2), one_at_a_time(values, 5, 2)
    best = lists.top[0]
    lists.remove(best.index)
    assert (lists.t, lists.top) == (whole.t, sorted(values)[-2:-7:-1])
    lists.insert(best.index, best.value, best.time, best.label)
    assert state(lists) == state(whole)


def test_a_list_that_ran_out_of_spare_places_fills_again():
    single, batched = (one_at_a_time(map(float, range(20)), 3, 1) for _ in range(2))
    for lists in (single, batched):
        for index in (20, 19, 18):
            lists.remove(index)
        assert lists.top == [16]
    later = [5.5, 4.5, 3.5, 2.5, 6.5]
    ranks = [(single.add(value) or (0, 0))[0] for value in later]
    assert batched.add_many(np.array(later), detail=True).top_rank.tolist() == ranks == [2, 3, 0, 0, 2]
    assert state(single) == state(batched)


def test_deep_lists_survive_batches():
    values = np.random.default_rng(1).normal(size=20_000).round(2)
    lists = RecordLists(3000, 5)
    for batch in np.split(values, [10, 2999, 3001, 15_000, 15_100]):
        lists.add_many(batch)
    single = one_at_a_time(values.tolist(), 3000, 5)
    assert lists.t == single.t
    assert [e.index for e in lists.top + lists.bottom] == [e.index for e in single.top + single.bottom]


def test_a_batch_reads_only_the_labels_that_stay():
    asked = []

    class Labels:
        def __getitem__(self, position):
            asked.append(position)

    RecordLists(2).add_many(np.arange(1000.0), labels=Labels())
    assert sorted(asked) == [0, 1, 998, 999]


def test_a_missing_time_in_a_batch_is_none():
    lists = RecordLists(2)
    lists.add_many(np.array([1.0, 2.0]), np.array([np.nan, 5.0]))
    assert [entry.time for entry in lists.top] == [5.0, None]


def test_heavy_ties_keep_the_level():
    rng = np.random.default_rng(2)
    rejections = 0
    for seed in range(2000):
        lists = RecordLists(5, seed)
        lists.add_many(rng.exponential(size=100) * (rng.random(100) < 0.3))
        rejections += lists.p_value("increasing") <= 0.05
    assert 0.033 < rejections / 2000 < 0.063  # The attained size is 0.048.
