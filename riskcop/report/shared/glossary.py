"""What the pages mean by each technical word. docs/glossary.md has the same sentences, with examples."""

GLOSSARY = {
    "VaR": (
        "Value at risk: the loss that is exceeded only in the worst outcomes. At 95% confidence, those are the "
        "worst 5%. It says nothing of how bad they are."
    ),
    "CVaR": (
        "Conditional value at risk, or expected shortfall: the average loss in those worst outcomes. "
        "It is at least the VaR."
    ),
    "Tracking CVaR": "The CVaR of the portfolio’s return less the benchmark’s: how far it lags in the worst outcomes.",
    "Scenario": "One simulated outcome, with a return for every asset.",
    "ECBC": (
        "The empirical checkerboard Bernstein copula: the model of how assets move together. It smooths the "
        "pattern in which their returns ranked in the past, and assumes no particular shape."
    ),
    "Degree": (
        "How closely the ECBC follows an asset’s past ranks. A high degree keeps close to the data, and a low "
        "one smooths more."
    ),
    "Replicate": (
        "One set of scenarios, with the best portfolio on it. Replicates come from the same history, so they "
        "differ by simulation noise alone."
    ),
    "Bootstrap": (
        "Repeating the work on histories resampled from the real one. It shows how much the answer owes to "
        "the particular past that happened."
    ),
    "Calibration": (
        "Correcting today’s VaR and CVaR by the errors of past forecasts. If past tail losses were 10% larger "
        "than forecast, both are raised by about 10%."
    ),
    "Historical simulation": "Measuring the risk of given weights on the past returns themselves, with no model.",
    "Breach": "A loss beyond the VaR that was forecast for it. A true 99% VaR is breached once in 100 periods.",
    "Kupiec": "The test of whether there were too many breaches, or too few, to be chance.",
    "Christoffersen": "The test of whether breaches came in clusters, as they do when a model is slow to see a storm.",
    "Traffic light": (
        "The Basel supervisors’ grade for the number of breaches: green is acceptable, yellow puts the model in "
        "doubt, and red rejects it."
    ),
    "Z2": (
        "Acerbi and Székely’s test of the CVaR. It is 0 when losses beyond the VaR add up to what was forecast, "
        "and −0.3 when they add up to 30% more."
    ),
    "FZ0": (
        "A score for VaR and CVaR forecasts together, in which lower is better. It ranks forecasts for the same "
        "portfolio, and means nothing alone."
    ),
    "p-value": "How often chance alone would give a result at least this extreme. Below 0.05 counts as evidence.",
}
