"""Where everything lies in a detector's state, which is one array of 8-byte words.

    tuning | head | height 0 | height 1 | ... | the cycle's shape | the cycle's history

Each height holds a `RUNG` and a ring of its latest values for each ladder, a ring of marks (the index
and time at which each of its latest blocks began), and a `VIEW` for each signal. The array grows in
stages, so that a young stream is small. Everything after the tuning is stored: changing it needs a
new version and a migration in `storage`.
"""

import numpy as np

RISING, FALLING, WIDENING, NARROWING = range(4)  # 2 * ladder + side, in the order of `alarm.KINDS`
LEVEL, SPREAD = LADDERS = range(2)
UP, DOWN = range(2)
VALUES, ROUGHNESS, DEPARTURES = SIGNALS = range(3)  # what the views look at
NO_CALL, BY_RANKS, BY_LEVEL, BY_CHANGE, BY_FLOW, BY_RUN = range(6)  # what calls; the later prevails
NEEDS_ROOM, WAKE = 1, 2  # why the kernel returned early
NEVER = 2**60

RUNGS = 8
HISTORY = 256  # values that the lowest level rungs remember
BETS = 4  # for each side
GAPS = 15
VIEWS = 6  # for each signal
LISTS = 4  # of a view: its level up and down, then its change up and down
DEPTH = 5  # records in a list

# Readings are scaled by a power of two, which is exact, so that no sum over a ring can overflow.
SHRINK = 2.0**-12
MEAN_ROUGHNESS = 0.9064  # of standard normal values: gamma(5 / 4)


def _record(**fields: object) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


TUNING = _record(
    budget_readings="f8",  # spans are 0 when unset
    budget_seconds="f8",
    min_interval="f8",
    step_readings="i8",
    step_seconds="f8",
    min_units="f8",
    min_share="f8",
    min_ticks="f8",
    ranks="i8",  # 0 under method z, which judges for itself
    breakouts="i8",
    seed="u8",
)

HEAD = _record(
    ratio="f8",
    stage="i8",
    readings="i8",
    fed="i8",  # values: one for each reading, or for each step
    # The sensor's grid
    last_reading="f8",
    rose="i8",  # whether a reading has ever been above the one before
    fell="i8",
    tick="f8",  # the smallest change between two readings
    tick_sightings="i8",
    repeats="i8",  # values since the reading last changed
    changes="i8",  # since it was last stuck
    longest_runs=("f8", 3),  # the longest, the second, and `spans` when they last faded
    resting="f8",  # the reading of the latest long run
    rests="i8",  # long runs in a row at that reading
    zeros="i8",  # since the last reading below 0
    stops="i8",  # returns to 0
    flow="i8",  # readings since the last that was 0 or less
    least_flow="f8",  # the smallest of them
    longest_flows=("f8", 3),
    # The false-alarm budget, of one alarm in A readings
    allowance="f8",  # 1/A
    exposure="f8",  # its sum over the readings not yet fed
    spans="f8",  # its sum over those fed: the stream's age in false-alarm spans
    # The clock
    timed="i8",
    time="f8",  # the latest that a reading gave
    now="f8",  # the same, carried on at the usual pace while it stands still
    stalled="i8",  # readings since it last changed
    elapsed="f8",
    interval="f8",
    regular="i8",  # whether most gaps are near the interval
    gap_count="i8",  # 0 before the first time, then 1 + the gaps seen
    gaps=("f8", GAPS),
    position="f8",  # in readings, missing ones included
    lag="f8",  # of the clock behind the position
    # The open step
    step_count="i8",
    step_mean="f8",
    step_number="f8",
    step_index="i8",  # This and the next two are of its first reading.
    step_time="f8",
    step_place="f8",
    # The cycle. Its history is a row of slots, each the mean of the values in one bin of one cycle.
    by_count="i8",  # whether a value's place is its `position`, not `now`
    origin="f8",  # the place of the history's first slot
    slot_length="f8",  # 0 while no history is kept
    bins="i8",  # slots in a cycle
    slots="i8",
    slot="i8",  # the open one
    slot_count="i8",
    shape_size="i8",  # 0 while no shape is known
    subtracting="i8",  # whether the ladders take the departures from it
    resolution="f8",  # the least move that cannot be an error of the shape
    departure_mean="f8",  # This and the next are running means, which give each value the weight below.
    departure_scatter="f8",
    departure_weight="f8",
    hour="f8",  # in slots
    shift_evidence=("f8", 2),  # for moving the cycle an hour on, or back
    shift_side="i8",  # of the latest move
    shift_lock="f8",  # the slot before which there is no other that way
    # The guard
    dependent="i8",
    calls="f8",  # the fading count of the ranks' separate calls
    calls_at="f8",  # `spans` when it last faded
    called_at=("i8", 4),  # `fed` at the latest of each kind
    # The call for an alarm, which `episodes` takes up
    call="i8",
    call_kind="i8",
    call_length="i8",  # of the move, in values
    call_window="i8",  # values that it was ranked among
    call_before="f8",
    call_after="f8",
    # What `episodes` tells the kernel
    firing="i8",
    stuck="i8",
    ignored="i8",  # a bit for each ladder whose ranks need not call
    restarted="i8",  # `fed` when the present became the baseline
    wake_at="i8",  # `fed`
)

RUNG = _record(
    senior=("f8", 2 * BETS),
    junior=("f8", 2 * BETS),
    window="i8",  # values that the senior tracker ranks against
    cusum=("f8", 2),
    run=("i8", 2),  # values since each side's CUSUM was last at zero
    score="f8",  # of the latest value
    ratio="f8",
    rest="i8",  # values for which the guard need not be asked again
    # A restart clears the fields above, and keeps these.
    exposure="f8",  # of the open block
    scored="i8",
    energy="f8",  # the mean square of the scores
    correlation="f8",  # the mean product of neighbours
)

VIEW = _record(
    count="i8",
    inputs=("f8", 4),
    levels=("f8", 4),
    open=("f8", LISTS),  # the maxima of the open block
    closed=("f8", LISTS),  # and of the one before, which are not yet in the lists
    record=("f8", LISTS),
    margin=("f8", LISTS),
    typical=("f8", LISTS),  # the mean of the blocks' maxima
    scatter=("f8", LISTS),  # and their mean distance from it
    spent="i8",  # a bit for each list whose record stands broken
    blocks="i8",
    lists=("f8", LISTS * DEPTH),
    newer_blocks="i8",  # The latest blocks also have lists of their own, which take over in time.
    newer=("f8", LISTS * DEPTH),
)

TUNING_WORDS, HEAD_WORDS, RUNG_WORDS, VIEW_WORDS = (r.itemsize // 8 for r in (TUNING, HEAD, RUNG, VIEW))

# At stage s the state has room for 4**s - 1 values. The last stage has room for ever.
FIRST_STAGE, LAST_STAGE = 3, RUNGS + 2
MARKS, SIGNAL_VIEWS = 2, 3  # the parts of a height after its two rungs


def history(height: int, ladder: int) -> int:
    return HISTORY >> ladder + (height > 2) + (height > 4)


def mark_history(height: int) -> int:
    return 32 if height < 2 else 16


def part_sizes(stage: int, height: int) -> tuple[int, ...]:
    blocks = 4 ** (stage - height) if stage < LAST_STAGE else HISTORY * 4
    rungs = (RUNG_WORDS + min(blocks >> 2 * ladder, history(height, ladder)) for ladder in LADDERS)
    return *rungs, 2 * min(blocks, mark_history(height)), len(SIGNALS) * VIEW_WORDS * (height < VIEWS)


def _plan() -> tuple[np.ndarray, np.ndarray]:
    offsets = np.zeros((LAST_STAGE + 1, RUNGS, 4), np.int64)
    ends = np.full(LAST_STAGE + 1, TUNING_WORDS + HEAD_WORDS)
    for stage in range(FIRST_STAGE, LAST_STAGE + 1):
        for height in range(min(stage, RUNGS)):
            for part, size in enumerate(part_sizes(stage, height)):
                offsets[stage, height, part] = ends[stage]
                ends[stage] += size
    return offsets, ends


# Where each part begins, by stage, height and part; and where the cycle's shape does, by stage.
OFFSETS, SHAPE_OFFSETS = _plan()
