"""The risk of some weights at one level."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Forecast:
    """Losses over the horizon, as fractions of value. ``var`` and ``cvar`` are the raw figures times ``factor``."""

    confidence: float
    var: float
    cvar: float
    raw_var: float
    raw_cvar: float
    factor: float
    """The calibration factor; 1 without calibration."""
    standard_error: float
    """The simulation error of ``cvar``."""
    historical_cvar: float
    """The same weights' CVaR on the window's own returns, with no model."""
