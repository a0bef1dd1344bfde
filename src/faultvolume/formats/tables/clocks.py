"""The time of each row of a table of positions, in the forms that GNSS programs write."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.tables.catalogue import TIME_PARTS, written_times
from faultvolume.formats.tables.columns import PLAIN, Column, fold
from faultvolume.formats.tables.table import Table

_DAY_S, _MJD_OF_1970 = 86400.0, 40587
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC).timestamp()
# The months that began with a leap second since GPS time did (IERS Bulletin C).
_LEAPS = [
    datetime(year, month, 1, tzinfo=UTC).timestamp()
    for month, years in (
        (1, (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)),
        (7, (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)),
    )
    for year in years
]
_SECONDS = dict.fromkeys(("", "s", "sec", "secs", "seconds"), 1.0)
_TIMES = (
    "time t datetime timestamp epoch utc gpst gps_time time_utc utc_time time_gps time_gpst datetime_utc "
    "time_jst jst time_after_origin time_from_origin time_since_origin relative_time rel_time elapsed "
    "unix_time posix_time unix posix epoch_time 時刻"
)
_NUMBERS = {
    "week": "gps_week week gpsw wk",
    "of_week": "sow tow gps_sow gps_tow seconds_of_week sec_of_week time_of_week gps_seconds",
    "mjd": "mjd modified_julian_day",
    "doy": "doy day_of_year jday julian_day",
    "of_day": "sod s_day sec_of_day seconds_of_day second_of_day",
    "j2000": "sec_j2000 j2000 j2000_sec seconds_past_j2000",
}
CURE = (
    "Head a column `time`, with seconds after the origin or dates such as 2019-07-06T03:19:53Z; or give "
    "gps_week and sow, mjd and sod, or year, month, day, hour, minute and second."
)


class Times(NamedTuple):
    """POSIX seconds. Unless their `clock_stated`, they may be on local time or GPS time."""

    seconds: Array
    clock_stated: bool


def gps_ahead_s(posix_s: float) -> float:
    """How far GPS time, which has no leap seconds, was ahead of UTC."""
    return float(sum(leap <= posix_s for leap in _LEAPS))


def time_columns(written: bool) -> list[Column]:
    """Every column that may hold time. The one headed `time` is text if its dates are `written` out."""
    names = " ".join(name + unit for name in _TIMES.split() for unit in _SECONDS)
    return [
        Column("time", names, {} if written else PLAIN, required=False),
        Column("date", "date date_utc date_gps date_gpst 日付", required=False),
        *(Column(key, words, _SECONDS, required=False) for key, words in (TIME_PARTS | _NUMBERS).items()),
    ]


def times_of(table: Table, origin: float) -> Times:
    """The time of each row. `origin` is the earthquake's, in POSIX seconds."""
    has = set(table.headings)
    heading = fold(table.headings.get("time", "") + table.headings.get("date", ""))
    on_gps, stated = "gps" in heading, "utc" in heading
    of_day = _of_day(table)
    if "time" in has and table["time"].dtype.kind != "f":
        seconds, zoned = written_times(table)
        # A date that states its zone is not on GPS time, whatever its heading.
        on_gps, stated = on_gps and not zoned, zoned
    elif {"week", "of_week"} <= has:
        seconds, on_gps = _GPS_EPOCH + 7 * _DAY_S * table["week"] + table["of_week"], True
    elif "j2000" in has:
        seconds, on_gps = _J2000 + table["j2000"], True
    elif "mjd" in has:
        seconds = _DAY_S * (
            table["mjd"] - _MJD_OF_1970 if of_day is None else table["mjd"] // 1 - _MJD_OF_1970
        )
        seconds += 0 if of_day is None else of_day
    elif of_day is not None and ({"year", "month", "day"} <= has or {"year", "doy"} <= has):
        seconds = _midnights(table) + of_day
    elif of_day is not None:
        seconds = _nearest(of_day, origin, _DAY_S, 0.0)
    elif "of_week" in has:
        seconds, on_gps = _nearest(table["of_week"], origin, 7 * _DAY_S, _GPS_EPOCH), True
    elif "time" in has or ("second" in has and "minute" not in has):
        return _counted(table, table["time" if "time" in has else "second"], origin, on_gps)
    else:
        raise InputError(f"{table.path} has no column of times. {CURE}")
    return Times(seconds - on_gps * gps_ahead_s(origin), on_gps or stated)


def _of_day(table: Table) -> Array | None:
    if "of_day" in table.headings:
        return table["of_day"]
    if {"hour", "minute", "second"} <= set(table.headings):
        return 3600 * table["hour"] + 60 * table["minute"] + table["second"]
    return None


def _midnights(table: Table) -> Array:
    by_month = "month" in table.headings and "day" in table.headings
    year, month, day = table["year"], table["month"] if by_month else 1, table["day" if by_month else "doy"]
    year = np.where(year < 100, year + np.where(year < 80, 2000, 1900), year)
    months = 12 * (year - 1970) + month - 1
    firsts = np.nan_to_num(months).astype(int).astype("datetime64[M]").astype("datetime64[s]").astype(float)
    return firsts + _DAY_S * (day - 1) + 0 * months


def _nearest(within_s: Array, origin: float, cycle_s: float, epoch: float) -> Array:
    """Times of the day or week, in the cycle that is nearest to the origin."""
    unwrapped = np.unwrap(within_s, period=cycle_s) + epoch
    return unwrapped + cycle_s * np.round((origin - np.median(unwrapped)) / cycle_s)


def _counted(table: Table, counts: Array, origin: float, on_gps: bool) -> Times:
    """Bare seconds are after the origin, or else since 1970: whichever brings them to the earthquake."""
    starts: Sequence[tuple[float, bool]] = (
        [(_GPS_EPOCH - gps_ahead_s(origin), True)] if on_gps else [(origin, True), (0.0, False)]
    )
    for start, stated in starts:
        if np.nanmin(counts) - _DAY_S / 2 < origin - start < np.nanmax(counts) + _DAY_S / 2:
            return Times(start + counts, stated)
    raise InputError(
        f"{table.path}: its times run from {np.nanmin(counts):.10g} to {np.nanmax(counts):.10g}, which is "
        f"not near the earthquake. {CURE}"
    )
