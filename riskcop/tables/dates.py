"""A column of dates, read in one order for the whole file."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from riskcop.errors import InputError
from riskcop.tables.stamps import Stamp, read_stamp, ticks_per_second, unix_stamp
from riskcop.tables.words import quoted

Days = NDArray[np.datetime64]

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WHOLE = re.compile(r"(-?\d{1,19})(?:\.0*)?")
_SECONDS_IN_AN_HOUR = 3600
_EPOCH = date(1970, 1, 1).toordinal()


def read_dates(
    cells: Sequence[str], order: str | None, where: Callable[[str], str], key: str
) -> tuple[Days, list[str]]:
    """Return the dates of distinct cells in file order, NaT where one is no date, and any warnings.

    ``where`` gives a cell's place, and ``key`` is the setting that supplies ``order``.
    """
    stamps = _read_stamps(cells)
    open_cells = {cell: stamp for cell, stamp in stamps.items() if stamp.readings}
    warnings: list[str] = []
    if open_cells and order is None:
        order, warnings = _find_order(open_cells, where, key)
    for cell, stamp in open_cells.items():
        if order not in stamp.readings:
            raise InputError(
                f'{where(cell)}: {quoted(cell)} is not a date in the order "{order}". Correct it, or {key}.'
            )
    days = _as_days([stamp.day or stamp.readings[order or ""] for stamp in stamps.values()])
    _refuse_yearless(stamps, days, where)
    if open_cells:
        _refuse_half_converted(stamps, days, where)
    if (local := local_days(days, np.array([stamp.hour for stamp in stamps.values()]))) is not None:
        first = next(cell for cell, moved in zip(stamps, local != days, strict=True) if moved)
        days = local
        warnings.append(f"{where(first)}: {shifted_warning(quoted(first))}")
    result = np.full(len(cells), np.datetime64("NaT"), dtype="datetime64[D]")
    result[np.array([cell in stamps for cell in cells], dtype=bool)] = days
    return result, warnings


def _read_stamps(cells: Sequence[str]) -> dict[str, Stamp]:
    stamps = {cell: stamp for cell in cells if (stamp := read_stamp(cell))}
    if unix := _unix_stamps(cells, stamps):
        return unix
    # Among other dates, a year or a ten-digit number is a heading or a total.
    for style in ("year", "unix"):
        others = {cell: stamp for cell, stamp in stamps.items() if stamp.style != style}
        if others:
            stamps = others
    return stamps


def _unix_stamps(cells: Sequence[str], stamps: dict[str, Stamp]) -> dict[str, Stamp]:
    """Read a column of Unix times in one unit. Near 1970 they are short, and alone would pass for other dates."""
    if any(stamp.style in ("iso", "text") for stamp in stamps.values()):
        return {}
    days_alone = {stamp.day for stamp in stamps.values() if stamp.style == "unix"}
    if len(days_alone) < 2:
        return {}
    times = {cell: int(whole[1]) for cell in cells if (whole := _WHOLE.fullmatch(cell))}
    steps = [abs(later - earlier) for earlier, later in pairwise(times.values())]
    if not steps or median(steps) < _SECONDS_IN_AN_HOUR:
        return {}
    ticks = ticks_per_second(max(times.values(), key=abs))
    unix = {cell: stamp for cell, time in times.items() if (stamp := unix_stamp(time, ticks))}
    # Times in two units would put those of the coarser one on a single day.
    days = {stamp.day for stamp in unix.values()}
    return unix if len(days) >= len(days_alone) else {}


def local_days(days: Days, hours: NDArray[np.int64]) -> Days | None:
    """Return the trading days meant by midnights that were saved in a zone further west, if these are such.

    They show as Sunday evenings, in a series that has no weekends once late times move to the next day.
    """
    moved = days + (hours >= 10).astype("timedelta64[D]")
    sundays = np.is_busday(days, weekmask="Sun")
    return moved if sundays.any() and np.is_busday(moved).all() else None


def shifted_warning(example: str) -> str:
    """Return the warning for dates that ``local_days`` has moved."""
    return (
        f"times such as {example} look like midnight at an exchange further east, as they fall on Sundays but "
        "never on Fridays, so each was taken as the next day. Write plain dates if that is wrong."
    )


def _as_days(days: list[date]) -> Days:
    return np.array([day.toordinal() - _EPOCH for day in days], dtype=np.int64).astype("datetime64[D]")


def _find_order(stamps: dict[str, Stamp], where: Callable[[str], str], key: str) -> tuple[str, list[str]]:
    readings = {
        order: _as_days([stamp.readings[order] for stamp in stamps.values()])
        for order in _ORDERS
        if all(order in stamp.readings for stamp in stamps.values())
    }
    if not readings:
        raise InputError(_disagreement(stamps, where))
    if "ymd" in readings and len(readings) > 1:
        year_first = readings.pop("ymd")
        # Two-digit years come last, unless only putting them first gives a run of neighbouring dates.
        if _is_sorted(year_first) and all(
            not _is_sorted(days) or np.ptp(days) > np.ptp(year_first) for days in readings.values()
        ):
            return "ymd", []
    if len(readings) == 1 or (readings["dmy"] == readings["mdy"]).all():
        return next(iter(readings)), []
    cell, stamp = next(each for each in stamps.items() if each[1].readings["dmy"] != each[1].readings["mdy"])
    monthly = [order for order, days in readings.items() if _is_monthly(days)]
    if len(monthly) == 1:
        return monthly[0], [
            f"{where(cell)}: {quoted(cell)} was read as {stamp.readings[monthly[0]]}, as only that order spaces "
            f'the dates evenly. Set {key} = "{monthly[0]}" to confirm it.'
        ]
    raise InputError(
        f"{where(cell)}: {quoted(cell)} could be {stamp.readings['dmy']:%d %B %Y} or "
        f"{stamp.readings['mdy']:%d %B %Y}, "
        f'and no date in the file tells which. Set {key} to "dmy" (day first) or "mdy" (month first).'
    )


def _disagreement(stamps: dict[str, Stamp], where: Callable[[str], str]) -> str:
    commonest = max(_ORDERS, key=lambda order: sum(order in stamp.readings for stamp in stamps.values()))
    odd = next(cell for cell, stamp in stamps.items() if commonest not in stamp.readings)
    other = next(iter(stamps[odd].readings))
    usual = next(cell for cell, stamp in stamps.items() if other not in stamp.readings)
    return (
        f"{where(odd)}: {quoted(odd)} has the {_ORDERS[other]}, but {quoted(usual)} ({where(usual)}) does not. "
        "Write all dates in one order, best as 2024-01-31."
    )


def _is_sorted(days: Days) -> bool:
    steps = np.diff(days).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_monthly(days: Days) -> bool:
    """Return whether dates are evenly a month or more apart, for longer than a year."""
    months = np.diff(np.unique(days).astype("datetime64[M]")).astype(int)
    return bool(months.sum() >= 12 and months.min() == months.max() < 12)


def _refuse_yearless(stamps: dict[str, Stamp], days: Days, where: Callable[[str], str]) -> None:
    short = [cell for cell, stamp in stamps.items() if stamp.maybe_yearless]
    if short and len(days) > 1 and np.median(np.abs(np.diff(days).astype(int))) > 360:
        raise InputError(
            f"{where(short[0])}: {quoted(short[0])} seems to have no year. Write dates as 2024-01-31."
        )


def _refuse_half_converted(stamps: dict[str, Stamp], days: Days, where: Callable[[str], str]) -> None:
    """Catch a spreadsheet that swapped day and month wherever it could, and left the other dates as text."""
    converted = {cell: stamp.day for cell, stamp in stamps.items() if stamp.day}
    swappable = [cell for cell, day in converted.items() if day.day != day.month]
    if swappable and all(day.day <= 12 for day in converted.values()) and not _is_sorted(days):
        text = next(cell for cell, stamp in stamps.items() if stamp.readings)
        raise InputError(
            f"{where(swappable[0])}: {quoted(swappable[0])} is out of order among dates such as {quoted(text)}. "
            "A spreadsheet has probably swapped day and month where it could. Use the original file."
        )
