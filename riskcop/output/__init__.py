"""Writing output. Riskcop removes or replaces only what it wrote itself, of the same kind and account.

Only the standard library is imported, as a rebalance withdraws stale orders before it loads anything slow.
"""

from riskcop.output.files import csv_text, write_atomically
from riskcop.output.folders import check_folder, publish, withdraw_rebalance
from riskcop.output.ownership import ORDERS, PAGE, RESULT, EarlierOutput, earlier_output
from riskcop.output.price_file import publish_prices

__all__ = [
    "ORDERS",
    "PAGE",
    "RESULT",
    "EarlierOutput",
    "check_folder",
    "csv_text",
    "earlier_output",
    "publish",
    "publish_prices",
    "withdraw_rebalance",
    "write_atomically",
]
