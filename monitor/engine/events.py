"""The JSON objects that MQTT, the webhook, the API and `--json` share. Encode them with msgspec."""

from msgspec import Struct

from monitor.engine.board_objects import BestEvent, SeasonSummary, Standing
from monitor.engine.forecast import Forecast
from monitor.engine.incident_event import IncidentEvent
from monitor.engine.silence import SilenceEvent


class AlarmEvent(Struct, tag="alarm", frozen=True):
    id: str
    stream: str
    kind: str
    status: str
    index: int
    time: str | None
    onset_index: int
    onset_time: str | None
    before: float | None
    after: float | None
    provisional: bool
    t: int
    z: float | None
    message: str
    episode: str  # the id of the alarm that fired it
    pattern: str = "drift"
    outcome: str | None = None
    muted: bool = False
    forecast: Forecast | None = None
    size: float | None = None  # the move, in standard deviations of the noise


class RecordEvent(Struct, tag="record", gc=False):
    stream: str
    side: str
    rank: int
    value: float
    time: str | None
    label: str | None
    index: int


class Placing(Struct, gc=False):
    value: float
    time: str | None
    label: str | None


class Strike(Struct, gc=False):
    id: int
    index: int
    value: float
    time: str | None
    label: str | None
    replacement: float | None


class Gap(Struct, gc=False):
    """A number that was taken for "no reading", and how often."""

    value: float
    count: int


class Summary(Struct, tag="summary"):
    stream: str
    n: int
    k: int
    m: int
    t: int
    z: float | None
    p_value: float | None
    p_method: str | None
    upper_records: int
    lower_records: int
    top: list[Placing]
    bottom: list[Placing]
    state: str  # "ok" or "firing"
    alarm: AlarmEvent | None
    evidence_ratio: float
    skipped: int
    late: int
    last_value: float | None
    last_time: str | None
    race_time: bool
    total: bool
    better: str | None
    role: str
    period: float | None
    gaps: list[Gap]
    name: str | None
    unit: str | None
    muted_until: str | None
    acknowledged: bool
    settled: AlarmEvent | None  # the alarm that left it at a new level
    silent: bool
    strikes: list[Strike]
    holders: list[Standing]
    holder_count: int
    seasons: list[SeasonSummary]
    forecast: Forecast | None


Event = AlarmEvent | RecordEvent | BestEvent | SilenceEvent | IncidentEvent
