"""Reading a file as a user would: plainly, or with the keys that its refusal suggests."""

import re
import tomllib

from riskcop.errors import InputError
from riskcop.market import DataSettings, load_data


def read(path, **keys):
    return load_data(DataSettings(files=path, **keys))


def suggested_keys(error):
    """Return the keys that a refusal says would read the file, or None if it has none."""
    if block := re.search(r"most likely as:\n((?:    .*\n?)+)", str(error)):
        return tomllib.loads(block[1])["data"]
    line = re.search(r"set (data\.tickers = \[.*\])", str(error))
    return tomllib.loads(line[1])["data"] if line else None


def read_as_advised(path, **keys):
    try:
        return read(path, **keys)
    except InputError as error:
        advice = suggested_keys(error)
        if advice is None:
            raise
    return read(path, **keys | advice)
