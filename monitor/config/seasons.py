"""The `season` setting."""

import re
from datetime import date


def season_start(season: str) -> tuple[int, int] | None:
    """The month and day on which a yearly season starts, or None if each month is a season."""
    if season == "month":
        return None
    if written := re.fullmatch(r"([0-9]{2})-([0-9]{2})", "01-01" if season == "year" else season):
        month, day = int(written[1]), int(written[2])
        try:
            date(2001, month, day)  # No leap year: a season must start every year.
        except ValueError:
            pass
        else:
            return month, day
    raise ValueError(f'{season!r} is not "year", "month", or a month and day of every year such as "09-01"')
