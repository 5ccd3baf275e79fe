"""Named fields over the flat state.

The kernel passes one bare pointer around and lays records over it. Unlike array views these need no
reference counts, which keeps both a call and the compilation cheap. Nothing here checks bounds:
`storage` vets every stored number from which an address is computed.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic, register_jitable

from monitor.detect import layout
from monitor.detect.layout import MARKS, OFFSETS, RUNG_WORDS, SHAPE_OFFSETS, SIGNAL_VIEWS, TUNING_WORDS

Memory = Any  # a pointer to float64
Record = Any  # a record of `layout`, in place

POINTER = types.CPointer(types.float64)


def _compile(function: Callable[..., Any], forceinline: bool) -> Any:
    options = {"no_cfunc_wrapper": True, "forceinline": forceinline}
    return register_jitable(error_model="numpy", **options)(function)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _compile(function, forceinline=False)


def inlined(function: Callable[..., Any]) -> Any:
    """The same, for one whose body should take the place of every call."""
    return _compile(function, forceinline=True)


def spliced(function: Callable[..., Any]) -> Any:
    """For a link in the main chain of calls, called from one place.

    Numba optimises a function anew together with all that it calls, so each link compiled by itself
    would add the whole kernel to the compile time again.
    """
    return numba.njit(inline="always")(function)


@intrinsic
def memory_of(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


def _overlay(result: Any) -> Any:
    """Make the function (memory, offset) -> the `result` that begins there."""

    @intrinsic
    def at(typing_context: Any, memory: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(builder.gep(arguments[0], [arguments[1]]), context.get_value_type(result))

        return result(POINTER, types.int64), generate

    return at


words_at = _overlay(POINTER)
_tuning_at, _head_at, _rung_at, _view_at = (
    _overlay(numba.from_dtype(record)) for record in (layout.TUNING, layout.HEAD, layout.RUNG, layout.VIEW)
)
history_of, mark_history_of = inlined(layout.history), inlined(layout.mark_history)


@inlined
def tuning_of(memory: Memory) -> Record:
    return _tuning_at(memory, 0)


@inlined
def head_of(memory: Memory) -> Record:
    return _head_at(memory, TUNING_WORDS)


@inlined
def _offset(memory: Memory, height: int, part: int) -> int:
    return memory_of(OFFSETS)[(head_of(memory).stage * layout.RUNGS + height) * 4 + part]


@inlined
def rung_of(memory: Memory, height: int, ladder: int) -> Record:
    return _rung_at(memory, _offset(memory, height, ladder))


@inlined
def ring_of(memory: Memory, height: int, ladder: int) -> Memory:
    """A rung's values. Its i-th, from 0, is at i modulo the history's length."""
    return words_at(memory, _offset(memory, height, ladder) + RUNG_WORDS)


@inlined
def marks_of(memory: Memory, height: int) -> Memory:
    return words_at(memory, _offset(memory, height, MARKS))


@inlined
def view_of(memory: Memory, height: int, signal: int) -> Record:
    return _view_at(memory, _offset(memory, height, SIGNAL_VIEWS) + signal * layout.VIEW_WORDS)


@inlined
def shape_of(memory: Memory) -> Memory:
    """The cycle's shape, which its history follows."""
    return words_at(memory, memory_of(SHAPE_OFFSETS)[head_of(memory).stage])


@inlined
def count_of(memory: Memory, height: int, ladder: int) -> int:
    """How many values a rung has had."""
    return head_of(memory).fed >> 2 * (height + ladder)


@inlined
def heights_of(memory: Memory) -> int:
    return min(head_of(memory).stage, layout.RUNGS)
