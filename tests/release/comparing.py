"""Whether today's JSON still holds all that an earlier release's held."""

import math


def lost(old, new, tolerance=0.0, path=""):
    """Yield a line for each stored value that is now absent or different. Added fields are no loss."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from lost(value, new.get(key, "absent"), tolerance, f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (was, now) in enumerate(zip(old, new, strict=True)):
            yield from lost(was, now, tolerance, f"{path}[{index}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance / 10):
            yield f"{path} was {old}, and is {new}"
    elif old != new:
        yield f"{path} was {old!r:.100}, and is {new!r:.100}"


def without(document, *keys):
    return {key: value for key, value in document.items() if key not in keys}
