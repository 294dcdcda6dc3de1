"""The studies' results beside the paper's, as Markdown. Each cell reads: ours ± standard error (paper)."""

from collections.abc import Callable

import numpy as np

from benchmarks.harness import markdown_table
from benchmarks.paper import published
from benchmarks.paper.studies import SIZE, Contours, Errors, Results, Rhos
from riskcop.arrays import Floats

_SCALE = 1e4


def jackknife(statistic: Callable[[Floats], float], replicates: Floats) -> tuple[float, float]:
    """Return a statistic of the replicates, with its Monte Carlo standard error."""
    count = len(replicates)
    without = [statistic(np.delete(replicates, index, axis=0)) for index in range(count)]
    return statistic(replicates), float(np.sqrt((count - 1) * np.var(without)))


def integrated_variance(errors: Floats) -> float:
    return errors.var(axis=0, ddof=1).mean()


def integrated_squared_error(errors: Floats) -> float:
    return (errors**2).mean()


def integrated_squared_bias(errors: Floats) -> float:
    """Return the unbiased estimate, which can fall just below zero."""
    return integrated_squared_error(errors) - integrated_variance(errors)


def _cell(
    statistic: Callable[[Floats], float], values: Floats, digits: int, paper: float | None = None
) -> str:
    value, error = jackknife(statistic, values)
    return f"{value:z.{digits}f} ± {error:.{digits}f}" + (
        "" if paper is None else f" ({paper:.{min(digits, 3)}f})"
    )


def _contours(studies: list[Contours]) -> str:
    rows = []
    for study in studies:
        columns = zip(study.degrees.T, published.DEGREES[study.name], strict=True)
        gap = np.abs(study.mean_estimate - study.truth).max()
        rows.append([study.name, *(_cell(np.mean, ours, 1, paper) for ours, paper in columns), f"{gap:.4f}"])
    return markdown_table(["Copula", "Mean m₁", "Mean m₂", "Largest error of the mean CDF"], rows)


def _rhos(studies: list[Rhos]) -> str:
    rows = []
    for study in studies:
        for name, values in study.estimates.items():
            mean, variance, squared, above = published.RHO[study.name, name]
            errors = values - study.truth
            cells = [_cell(np.mean, values, 3, mean), f"{errors.mean():z.3f}"]
            cells += [
                _cell(lambda each: each.var(ddof=1), values, 4, variance),
                _cell(np.mean, errors**2, 4, squared),
            ]
            rows.append(
                [study.name, f"{study.truth:z.3f}", name, *cells, f"{np.mean(values > 1):.0%} ({above:.0%})"]
            )
    return markdown_table(
        ["Copula", "True rho", "Estimator", "Mean", "Bias", "Variance", "MSE", "Above 1"], rows
    )


def _equality(studies: list[Errors]) -> str:
    rows = []
    for study in studies:
        same = np.ptp(study.degrees, axis=1) == 0
        paper = published.PROBABILITY_EQUAL[study.name]
        rows.append([study.name, _cell(np.mean, same, 2, paper), _cell(np.mean, study.probability_equal, 4)])
    return markdown_table(
        ["Copula", "Share with equal modes", "Mean posterior probability of equal degrees"], rows
    )


def _excess(study: Errors, name: str) -> Floats:
    """Return by how much an estimator's integrated squared error exceeds the ECBC's, sample by sample."""
    return _SCALE * (study.errors[name] ** 2 - study.errors["ECBC"] ** 2).mean(axis=1)


def _levels(studies: list[Errors]) -> str:
    rows = []
    for study in studies:
        degrees = (_cell(np.mean, each, 1) for each in (study.degrees, study.equal_degrees))
        rows.append([study.name, *degrees, _cell(np.mean, _excess(study, "Averaged"), 3)])
    header = [
        "Copula",
        "Mean flexible degree",
        "Mean equal degree",
        "IMSE at the averaged degree less the ECBC's",
    ]
    return markdown_table(header, rows)


def _errors(studies: list[Errors], names: list[str]) -> str:
    rows = []
    for study in studies:
        for name in (name for name in names if name in study.errors):
            paper = published.ERRORS[study.name, name][study.size]
            errors = np.sqrt(_SCALE) * study.errors[name]
            statistics = (integrated_squared_bias, integrated_variance, integrated_squared_error)
            cells = [
                _cell(each, errors, 2, value)
                for each, value in zip(statistics, (*paper, sum(paper)), strict=True)
            ]
            excess = "" if name == "ECBC" else _cell(np.mean, _excess(study, name), 2)
            rows.append([study.name, study.size, name, *cells, excess])
    return markdown_table(["Copula", "n", "Estimator", "ISB", "IV", "IMSE", "IMSE less the ECBC's"], rows)


def _unsmoothed(studies: list[Errors]) -> str:
    names = ["Checkerboard", "Empirical"]
    rows = [
        [
            study.name,
            study.size,
            *(_cell(np.mean, _SCALE * (study.errors[name] ** 2).mean(axis=1), 2) for name in names),
        ]
        for study in studies
    ]
    return markdown_table(["Copula", "n", *(f"{name} IMSE" for name in names)], rows)


def markdown(results: Results) -> str:
    largest = [study for study in results.errors if study.size == SIZE]
    wins = sum(_excess(study, "Beta").mean() > 0 for study in results.errors)
    sections = {
        "Bivariate copulas": _contours(results.contours),
        "Spearman's rho": _rhos(results.rhos),
        "Equal degrees": _equality(largest),
        "Flexible against equal degrees, times 10,000": _errors(largest, ["ECBC", "Equal"]),
        "Height of the degrees, IMSE times 10,000": _levels(largest),
        "Other estimators, times 10,000": _errors(results.errors, ["ECBC", "Beta", "Bernstein"]),
        "Unsmoothed estimators, times 10,000": _unsmoothed(results.errors),
    }
    tables = "\n\n".join(f"## {title}\n\n{table}" for title, table in sections.items())
    return f"{tables}\n\nThe ECBC's IMSE is below the beta copula's in {wins} of {len(results.errors)} cases."
