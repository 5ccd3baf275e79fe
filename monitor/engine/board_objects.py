"""The leaderboards' JSON objects."""

from msgspec import Struct


class BestEvent(Struct, tag="best", gc=False):
    """A result gives one for each scope in which it is a new best, the widest first."""

    stream: str
    label: str
    scope: str  # "overall", "season" or "personal"
    value: float
    previous: float
    time: str | None
    margin: float
    season: str | None
    index: int


class Result(Struct, gc=False):
    value: float
    time: str | None
    label: str | None
    index: int


class Standing(Result, gc=False):
    """A holder's best on one board, and how many results they have there."""

    count: int
    place: int


class SeasonSummary(Struct, gc=False):
    season: str
    top: list[Result]
    bottom: list[Result]
    holders: list[Standing]
    holder_count: int


class Record(Result, gc=False):
    """A step in the progression of the record. The first has no margin."""

    margin: float | None


class HolderResult(Result, gc=False):
    season: str | None
    personal_best: bool  # on its day


class HolderHistory(Struct, gc=False):
    best: Standing
    seasons: dict[str, Standing]
    results: list[HolderResult]  # in time order; fewer than `best.count` if some are no longer kept
