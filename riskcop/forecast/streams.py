"""Random numbers named by the seed, the date and their purpose, so that none depends on the workers."""

from enum import IntEnum

import numpy as np
import pandas as pd


class Stream(IntEnum):
    """The uses of random numbers. Each has its own, so that turning one on changes no other."""

    DEGREES = 0
    REPLICATE = 1
    FRESH = 2
    FORECAST = 3
    BOOTSTRAP = 4
    STRESS = 5
    DEPENDENCE = 6


def stream_seed(seed: int, date: pd.Timestamp, stream: Stream, index: int = 0) -> np.random.SeedSequence:
    """Return the seed of one use of random numbers; ``index`` tells replicates apart."""
    return np.random.SeedSequence(seed, spawn_key=(date.toordinal(), stream, index))
