"""Short ways from a table to its history and its last window."""

from riskcop.market import DataSettings
from riskcop.market.inputs import prepare_inputs


def history_of(prices, **data):
    return prepare_inputs(prices, DataSettings(**data)).history


def last_window(prices, size=None, min_history=1, companions=(), **data):
    """Return the window, and all that is said about it as one text."""
    inputs = prepare_inputs(prices, DataSettings(**data))
    window = inputs.history.window(len(inputs.history.dates) - 1, size, min_history, companions=companions)
    return window, " ".join([*inputs.table_warnings, *map(str, window.notes)])
