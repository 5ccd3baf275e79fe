"""Which live stream each source of an import belongs to."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from monitor.engine import Stream
from monitor.errors import InputError
from monitor.service.commands import closest

# Home Assistant's domains and column names, and what topics end in. They tell no two sensors apart.
_FILLER = frozenset({"sensor", "number", "input", "state", "value", "val", "status"})
_ENTITY_COLUMN = "#state"  # so that an entity id alone names its source
_LEAST_ABBREVIATION = 4  # as in "temp"
_TYPO_LIKENESS = 0.9


def map_sources(
    sources: Sequence[str], streams: Mapping[str, Stream], aliases: Sequence[str], create: bool
) -> tuple[dict[str, str], list[str]]:
    """The stream of each source that has one, and a note on each that has none.

    Unless an alias says otherwise, a source goes to its namesake, or to the one stream that has all its
    words, as `sensor.freezer_temperature` goes to `zigbee2mqtt/Freezer#temperature`.
    """
    targets = dict(_read_alias(alias, sources, streams, create) for alias in aliases)
    targets |= {name: name for name in sources if name in streams and name not in targets}
    rest = [name for name in sources if name not in targets]
    taken = set(targets.values())
    words = {
        name: [own for own in (_words(name), _words(stream.display_name or "")) if own]
        for name, stream in streams.items()
        if rest and name not in taken
    }
    guesses = {name: _candidates(_words(name), words) for name in rest}
    claims = Counter(found[0] for found in guesses.values() if len(found) == 1)
    notes = []
    for name, found in guesses.items():
        if len(found) == 1 and claims[found[0]] == 1:
            targets[name] = found[0]
        elif create and not found and not aliases:
            targets[name] = name
        else:
            doubt = f"may be {' or '.join(found[:3])}" if found else "matches no stream"
            notes.append(f"{name} {doubt}, and is left out. To import it: --as '{name}=STREAM'.")
    return targets, notes


def _read_alias(
    alias: str, sources: Sequence[str], streams: Mapping[str, Stream], create: bool
) -> tuple[str, str]:
    splits = (
        (alias[: sign.start()], alias[sign.end() :]) for sign in re.finditer("=", alias)
    )  # Names may hold one.
    spelled = ((source + end, target) for source, target in splits for end in ("", _ENTITY_COLUMN))
    source, target = next((pair for pair in spelled if pair[0] in sources), ("", ""))
    if not target:
        listed = ", ".join(sources[:8]) + (", ..." if len(sources) > 8 else "")
        raise InputError(f"--as takes SOURCE=STREAM, not {alias!r}; the sources are {listed}")
    if target not in streams and not create and (close := closest(target, streams, _TYPO_LIKENESS)):
        raise InputError(f"no stream is named {target!r}; did you mean {close!r}? To start it, pass --create")
    return source, target


def _words(name: str) -> list[str]:
    """In lower case and without accents, as in an entity id."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return [word for word in re.findall(r"[^\W\d_]+|\d+", plain.casefold()) if word not in _FILLER]


def _candidates(wanted: list[str], streams: Mapping[str, list[list[str]]]) -> list[str]:
    """Those that have every wanted word and end in one, less any that only add words to another of them."""
    found = {
        name: set(words)
        for name, spellings in streams.items()
        for words in spellings
        if _has(wanted, words[-1]) and all(_has(words, word) for word in wanted)
    }
    return sorted(name for name, words in found.items() if not any(other < words for other in found.values()))


def _has(words: list[str], word: str) -> bool:
    def same(short: str, long: str) -> bool:
        return short == long or (
            len(short) >= _LEAST_ABBREVIATION and short.isalpha() and long.startswith(short)
        )

    return any(same(word, other) or same(other, word) for other in words)
