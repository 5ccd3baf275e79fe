"""What the name of a field or a column says about the part that it plays, in payloads and tables alike."""

import re
from enum import Enum, IntEnum
from functools import lru_cache

from monitor.model.hints import words


def _ranks(names: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(names.split())}


def name_set(names: str) -> frozenset[str]:
    return frozenset(names.split())


# Names for the time of the reading itself, best first.
_TIMES = _ranks(
    "exacttime timestamp time datetime ts measuredat observedat recordedat sampledat measurementtime "
    "observationtime sampletime readingtime eventtime timeutc utctime dateutc datetimeutc timestamputc "
    "unixtime unixtimestamp epoch epochtime unix timestampms tsms epochms timestampus timestampns tst "
    "sourcetimestamp timeinseconds obstimeutc zeitstempel zeitpunkt horodatage tijdstip fechahora "
    "phenomenontime timeunixnano devicetime collecttime "
    "zeit date datum fecha racedate eventdate datestart lastseen lastchanged lastupdated lastreported "
    "lastupdate updatedat receivedat createdat publishedat sentat updated created utc when dt t origin"
)
_TIME_ENDINGS = name_set("timestamp ts unixtime epoch date datetime datum at utc")
_CLOCKS = re.compile(
    r"\w*(?:timestamp(?:[mun]s)?|unixtime)|ts|tst|epoch|date|datetime|dateutc|sunrise|sunset|localtime"
    r"|last(?:seen|changed|updated?|reported|reset|boot)|timezone|utcoffset|(?:start|boot)time|timerstarted"
    r"|tsms|epochms|zeitstempel|datum|yyyymmdd\w*"
)
TIMES_OF_DAY = name_set(
    "time zeit uhrzeit clock hour heure hora horário ora orario tijd tijdstip tid klokkeslett klockslag "
    "kellonaika czas godzina čas saat время 时间 時間 時刻 timestamp utc hhmm"
)
_COMPETITOR = "athlete runner swimmer rider driver skier player competitor champion winner holder"
_LABELS = _ranks(
    " ".join(noun + end for end in ("", "name", "number", "no", "id") for noun in _COMPETITOR.split())
    + " fullname name team club label"
)
EVENTS = name_set("event eventname discipline stroke")
RESULTS = name_set("time zeit result mark")
RACE_WORDS = name_set("pos position place rank pace race run event grade pb lap laps bib lane distance km")
_IDENTIFIER_ENDINGS = name_set(
    "id ids uid uuid guid eui deveui devaddr mac ip addr address serial sn imei imsi iccid ssid bssid "
    "version ver firmware fw build rev revision bib code crc checksum token hash pid key nonce cd"
)
_IDENTIFIERS = re.compile(
    r"(?:serial|bib|start|site|station|run|lap|race|account|meter|order|batch|lot)(?:number|no|nr)"
    r"|(?:wifi)?channel(?:index)?|subtype|protocol|idx|(?:device|sensor|node|chip|msg|dev|[csr])id|housecode"
    r"|unitcode|endpoint|color|flags|(?:message|msg)type|model|(?:f|mqtt)?port|pin|lane|table"
)
_COUNTER_WORDS = name_set("uptime seq seqno seqnum sequence fcnt millis micros")
_COUNTED = name_set(
    "message messages msg msgs packet packets frame f boot reboot restart mqtt link save tx send transmit "
    "event changed"
)
_COUNTS = name_set("count counter cnt number num no")
_VALUE = re.compile(
    r"v|val|data|state|reading|payload|(?:measure(?:ment|d)|num(?:eric)?|last|raw|present|var|tag|data)?values?"
)
_UNIT = re.compile(r"u|units?|uom|unitofmeasure(?:ment)?|eng(?:ineering)?units?|einheit|eenheid|unidad|unité")
_FLAG = re.compile(
    r"(.*?)(q|qc|quality(?:code|flag)?|flag|(?:is)?valid|validity|success|ok|good|status(?:code)?|code"
    r"|err(?:or)?|fault|stale)"
)


class Bookkeeping(Enum):
    """Why a field is not a measurement."""

    TIME = "a timestamp"
    IDENTIFIER = "an identifier"
    COUNTER = "an uptime or message counter"


class Identity(IntEnum):
    """What a field may tell apart, the surest first."""

    DEVICE_ID = 1
    DEVICE = 2  # `sensor`, which may also hold a reading
    QUANTITY = 3  # beside a field such as `value`
    ID = 4  # of a device, or of the message
    PLACE = 5  # or a name: one device may change its own
    OTHER_ID = 6  # of a job, a user or whatever else


_DEVICES = (
    r"(?:end)?device|dev|sensor|node|stations?|entity|statistic|meter|machine|probe|host|asset|thing|beacon"
    r"|inverter|slave|(?:dataset)?writer|publisher|vehicle|logger|equipment|module|gauge|buoy"
)
_QUANTITIES = r"measurement|metric|field|variable|param(?:eter)?|tag|register|obis|(?:data)?point|series"
_IDENTITIES = re.compile(
    rf"(?P<DEVICE_ID>(?:{_DEVICES})(?:id|name|no|number|serial|sn|eui|addr|address|mac)|idx|imei|siteno"
    r"|serial(?:no|number)|(?:ieee|mac)addr(?:ess)?)"
    rf"|(?P<DEVICE>{_DEVICES}|mac|serial|sn|eui|topic|stream|symbol|ticker|channel|ch|phase)"
    rf"|(?P<QUANTITY>(?:{_QUANTITIES}|quantity|item|signal|property)(?:id|name|type)?|key|type|target|path"
    r"|(?:resource|object)(?:id|name|instance))"
    r"|(?P<ID>id|uid|uuid|addr|address|channelid|unitid)"
    r"|(?P<PLACE>(?:room|site|location|zone)(?:id|name)?|(?:friendly|display)?name)"
)
UUID = re.compile(r"(?i)[0-9a-f]{8}-?[0-9a-f]{4}-?[0-9a-f-]{12,}")
PER_MESSAGE = re.compile(r"(?:message|msg|request|req|trace|uplink|correlation|transaction|event)(?:uu)?id")


def squash(name: str) -> str:
    """The name without case, spaces or punctuation."""
    return _squash(name[-200:])


@lru_cache(4096)
def _squash(name: str) -> str:
    return "".join(words(name))


def time_rank(name: str) -> int | None:
    """How likely the field is to hold the time of the reading: 0 is likeliest, None is not at all.

    The value has the last word, since `time` may hold a race result and `t` a temperature.
    """
    return _TIMES.get(squash(name))


def label_rank(name: str) -> int | None:
    """How likely the field is to name a record's holder: 0 is likeliest, None is not at all."""
    return _LABELS.get(squash(name))


def names_competitor(name: str) -> bool:
    """`athlete` does, whereas `name` may as well be a sensor's."""
    return _LABELS.get(squash(name), len(_LABELS)) < _LABELS["name"]


def identity_of(name: str) -> Identity | None:
    match = _IDENTITIES.fullmatch(squash(name))
    return match and Identity[match.lastgroup or ""]


def is_value(name: str) -> bool:
    """Whether the name leaves it to others to say what is measured."""
    return bool(_VALUE.fullmatch(squash(name)))


def is_unit_field(name: str) -> bool:
    return bool(_UNIT.fullmatch(squash(name)))


def flag_in(name: str) -> tuple[str, str] | None:
    """For a name such as `temp_quality` or `q`: whose flag it may be, and the flag's own name."""
    match = _FLAG.fullmatch(squash(name))
    return (match[1], match[2]) if match else None


def is_timestamp(name: str) -> bool:
    parts = words(name)
    return bool(_CLOCKS.fullmatch("".join(parts))) or (len(parts) > 1 and parts[-1] in _TIME_ENDINGS)


def bookkeeping_of(name: str) -> Bookkeeping | None:
    """What a field is if its name alone shows that it is no measurement. Pass one key, not a path."""
    parts = words(name) or [""]
    whole, last = "".join(parts), parts[-1]
    if is_timestamp(name):
        return Bookkeeping.TIME
    if _IDENTIFIERS.fullmatch(whole) or (last in _IDENTIFIER_ENDINGS and whole != "cd"):
        return Bookkeeping.IDENTIFIER
    counts_messages = last in _COUNTS and len(parts) > 1 and parts[-2] in _COUNTED
    is_counter = counts_messages or whole == "bootcount" or not _COUNTER_WORDS.isdisjoint([whole, *parts])
    return Bookkeeping.COUNTER if is_counter else None
