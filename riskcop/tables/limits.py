"""The largest files that are read. Thirty years of 5,000 stocks are 38 million prices."""

from riskcop.errors import InputError

MAX_BYTES = 8 * 10**9
MAX_ROWS = 100_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 10**9
MAX_WORKBOOK_CELLS = 200_000_000
# Prices pack about 3 to 1. Far more than that shows that a file is no table, long before it is unpacked.
MAX_PACKING = 200
PACKING_CHECKED_FROM = 10**8


def check_limit(name: str, count: int, limit: int, things: str) -> None:
    """Refuse a file with more than ``limit`` of these things, such as "rows"."""
    if count > limit:
        raise InputError(
            f"{name} is too large: it has at least {count:,} {things}, and the limit is {limit:,}. "
            "Cut it down to the assets and dates that you need."
        )


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to too many bytes, in all or for those read so far."""
    limit = min(MAX_BYTES, max(PACKING_CHECKED_FROM, MAX_PACKING * packed))
    check_limit(name, unpacked, limit, "bytes when unpacked")
