"""The largest tables that are built. Thirty years of 5,000 stocks are 7,600 dates and 38 million values."""

from riskcop.tables.limits import check_limit

MAX_DATES = 100_000
MAX_ASSETS = 30_000
MAX_VALUES = 400_000_000


def check_shape(name: str, dates: int, assets: int) -> None:
    """Refuse a table that would be too large, before it is built."""
    check_limit(name, dates, MAX_DATES, "dates")
    check_limit(name, assets, MAX_ASSETS, "assets")
    check_limit(name, dates * assets, MAX_VALUES, "values (dates times assets)")
