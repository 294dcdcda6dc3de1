"""What every result.json shares. docs/output.md defines each field; a new one keeps ``format`` as it is."""

import json
import math
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from riskcop.version import __version__

if TYPE_CHECKING:
    from riskcop.backtest import Backtest
    from riskcop.monitor import RiskCheck
    from riskcop.study import Study

_FORMAT = 1

Document = dict[str, Any]


def json_text(document: Document) -> str:
    """Return strict JSON. A Series is an object, a DataFrame a list of rows, and a missing number null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        # Adding zero turns -0.0 into 0.0.
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return (value + 0.0).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat()[:10] if isinstance(value, date) else value


def heading(kind: str, result: "Study | Backtest | RiskCheck") -> Document:
    """Return the fields that open a result.json: what ran, on which data, and its warnings."""
    return {
        "format": _FORMAT,
        "kind": kind,
        "version": __version__,
        "strategy": result.strategy.model_dump(mode="json"),
        "data_source": result.data.source,
        "data_is_sample": result.data.is_sample,
        "data_sha256": result.data.sha256,
        "assets": result.assets,
        "horizon": result.strategy.model.horizon,
        "period": result.frequency.unit,
        "periods_per_year": result.frequency.periods_per_year,
        "currency": result.currency,
        "warnings": result.warnings,
    }
