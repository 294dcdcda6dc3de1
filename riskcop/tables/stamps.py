"""What one cell could mean as a date."""

import calendar
import re
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal

from riskcop.tables.words import fold

Style = Literal["iso", "text", "digits", "serial", "unix", "year"]
"""Year first; any other text; YYYYMMDD and the like; an Excel day number; a Unix time; a bare year."""

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia ocak январь января",
    "february februar février febrero febbraio fevereiro februari luty lutego şubat февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt marts marzec marca mart maret март марта",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля",
    "may mai mayo maggio maio mei maj maja mayıs май мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran июнь июня",
    "july juli juillet julio luglio julho lipiec lipca temmuz июль июля",
    "august août agosto augustus augusti sierpień sierpnia ağustos agustus август августа",
    "september septembre septiembre settembre setembro wrzesień września eylül сентябрь сентября",
    "october oktober octobre octubre ottobre outubro październik października ekim октябрь октября",
    "november novembre noviembre novembro listopad listopada kasım ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia aralık декабрь декабря",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi "
    "dimanche lunes martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì "
    "sabato domenica segunda terça quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)
_FILLERS = {fold(word) for word in ["st", "nd", "rd", "th", "er", "de", "del", "of", "feira", "г", "r"]}

_TIME = re.compile(
    r"(?:T|[\s,:]+)(\d{1,2}):\d\d(?::\d\d(?:[.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*((?:[A-Z]{1,5})?(?:[-+]\d\d?(?::?\d\d)?)?)"
    r"(?=$|\s\d{4}$)"
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_DIGITS = re.compile(r"(\d+)(?:[.,](\d*))?")
_NEGATIVE_UNIX = re.compile(r"(-\d{7,19})(?:\.0*)?")
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_UNITS = str.maketrans("年月日년월일‐‑–", "---------")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1800, 2200


@dataclass(frozen=True)
class Stamp:
    """The dates that one cell could mean, and the style in which it is written."""

    style: Style
    day: date | None = None
    """The date, if the cell has only one reading."""
    readings: dict[str, date] = field(default_factory=dict)
    """Otherwise the date under each order, such as "dmy", that gives a real one."""
    hour: int = 0
    """As ``movable_hour`` gives it."""
    maybe_yearless: bool = False
    """True for "Jan 19", which is read as January 2019."""


@lru_cache(maxsize=2**15)
def read_stamp(cell: str) -> Stamp | None:
    """Return a cell's possible dates, as written and whatever its time zone; None if it has none."""
    text, hour = cell.lstrip("'"), 0
    if len(text) > 60:
        return None
    if time := _TIME.search(text):
        text, hour = text[: time.start()] + text[time.end() :], int(time[1])
        if time[2]:
            hour = hour % 12 + (12 if time[2][0] in "Pp" else 0)
        offset = re.search(r"\+(\d\d?)", time[3])
        hour = movable_hour(hour, int(offset[1]) if offset else 0)
    if iso := _ISO.fullmatch(text):
        day = _date(*map(int, iso.groups()))
        return Stamp("iso", day, hour=hour) if day else None
    if digits := _DIGITS.fullmatch(text):
        return _from_digits(digits[1], digits[2] or "", hour)
    if before_1970 := _NEGATIVE_UNIX.fullmatch(text):
        return unix_stamp(int(before_1970[1]), ticks_per_second(int(before_1970[1])))
    if quarter := _QUARTER.fullmatch(text):
        day = _month_end(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]))
        return Stamp("text", day) if day else None
    return _from_tokens(re.sub(r"^(\d{4})[Mm](?=\d)", r"\1-", text).translate(_UNITS), hour)


def is_written_date(cell: str) -> bool:
    """Return whether a cell is a date that could not be a number, as 20240131 and 45322 could."""
    if len(cell) <= 4 or cell.replace(".", "", 1).isdigit():
        return False
    stamp = read_stamp(cell)
    return stamp is not None and stamp.style in ("iso", "text")


def movable_hour(hour: int, offset: float) -> int:
    """Return the hour, or 0 for daytime in the zones of Cairo and Riyadh, which trade on Sundays."""
    return 0 if 2 <= offset <= 3 and hour < 18 else hour


def ticks_per_second(time: int) -> int:
    """Return the unit of a Unix time: the coarsest in which it is within three centuries of 1970."""
    ticks = 1
    while abs(time) >= 10**10 * ticks:
        ticks *= 1000
    return ticks


def unix_stamp(time: int, ticks: int) -> Stamp | None:
    """Return the date in UTC of a Unix time with so many ticks to the second."""
    moment = datetime(1970, 1, 1) + timedelta(seconds=time // ticks)
    return Stamp("unix", moment.date(), hour=moment.hour) if _FIRST_YEAR <= moment.year < 2100 else None


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if _FIRST_YEAR <= year <= _LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _month_end(year: int, month: int) -> date | None:
    first = _date(year, month, 1)
    return None if first is None else first.replace(day=calendar.monthrange(year, month)[1])


def _from_digits(digits: str, fraction: str, hour: int) -> Stamp | None:
    if len(digits) == 5 and 10_000 <= int(digits) < 73_051:
        moment = _EXCEL_EPOCH + timedelta(days=float(f"{digits}.{fraction}0"))
        return Stamp("serial", moment.date(), hour=moment.hour)
    if fraction.strip("0"):
        return None
    if len(digits) == 4:
        day = _month_end(int(digits), 12)
        return Stamp("year", day) if day else None
    if len(digits) in (9, 10, 11, 12, 13, 15, 16, 18, 19):
        return unix_stamp(int(digits), ticks_per_second(int(digits)))
    if len(digits) == 6:
        day = _month_end(int(digits[:4]), int(digits[4:]))
    elif len(digits) in (8, 14):
        day = _date(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
        if day is None:
            return _from_numbers([digits[:2], digits[2:4], digits[4:]], "digits", hour)
    else:
        day = None
    return Stamp("digits", day, hour=hour) if day else None


def _from_tokens(text: str, hour: int) -> Stamp | None:
    if re.search(r"[^\w\s.,/'()-]", text):
        return None
    tokens = _TOKEN.findall(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [word for word in map(fold, tokens) if not word.isdigit() and word not in _FILLERS]
    # A weekday stands first, or after a date in figures; "mar" is one only beside another month.
    if len(words) + len(numbers) == 4 and words and any(day.startswith(words[0]) for day in _weekdays()):
        words = words[1:]
    if not words and len(numbers) == 3:
        # With a comma, or a group of three, this is a number such as 1,234.56.
        return None if re.search(r"\d,\d", text) else _from_numbers(numbers, "text", hour)
    if not words and len(numbers) == 2 and re.fullmatch(r"\d{4}[-/] ?\d\d?-?|\d\d?[-/]\d{4}", text):
        month, year = sorted(numbers, key=len)
        day = _month_end(int(year), int(month))
        return Stamp("text", day) if day else None
    named = _month(words[0]) if len(words) == 1 else None
    if named and len(numbers) == 1:
        day = _month_end(_year(numbers[0]), named)
        return Stamp("text", day, maybe_yearless=len(numbers[0]) == 2) if day else None
    if named and len(numbers) == 2:
        day_of_month, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        day = _date(_year(year), named, int(day_of_month))
        return Stamp("text", day, hour=hour) if day else None
    return None


def _from_numbers(numbers: list[str], style: Style, hour: int) -> Stamp | None:
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        day, month, year = (numbers[order.index(part)] for part in "dmy")
        if len(day) <= 2 and len(month) <= 2 and (found := _date(_year(year), int(month), int(day))):
            readings[order] = found
    if len(numbers[0]) == 4 and readings:
        return Stamp("iso", readings["ymd"], hour=hour)
    return Stamp(style, readings=readings, hour=hour) if readings else None


def _year(digits: str) -> int:
    """Return a written year; two digits mean the latest such year up to next year."""
    if len(digits) != 2:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    months = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(fold(name).startswith(word) for name in names.split())
    }
    return months.pop() if len(months) == 1 and len(word) >= 3 else None


@lru_cache(maxsize=1)
def _weekdays() -> list[str]:
    return [fold(day) for day in _WEEKDAYS.split()]
