"""Each library's least-CVaR portfolio, long only, called the way its manual does.

This module runs in the peers' environment, where riskcop is not installed, so each function imports its own
library. It takes a DataFrame of scenarios, the confidence and a floor on every weight.
"""

import numpy as np


def riskcop(scenarios, confidence, min_weight):
    from riskcop.portfolio import Mandate, optimize

    return optimize(scenarios, Mandate(min_weight=min_weight), confidence).weights


def fortitudo(scenarios, confidence, min_weight):
    from fortitudo.tech import MeanCVaR

    assets = scenarios.shape[1]
    # By default it subtracts the mean from the scenarios, which is another problem.
    problem = MeanCVaR(
        scenarios.to_numpy(),
        G=-np.eye(assets),
        h=np.full(assets, -min_weight),
        alpha=confidence,
        options={"demean": False},
    )
    return problem.efficient_portfolio()


def skfolio(scenarios, confidence, min_weight):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    model = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=confidence, min_weights=min_weight)
    return model.fit(scenarios).weights_


def riskfolio(scenarios, confidence, min_weight):
    from riskfolio import Portfolio

    portfolio = Portfolio(returns=scenarios, alpha=1 - confidence, lowerlng=min_weight)
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    return portfolio.optimization(model="Classic", rm="CVaR", obj="MinRisk", hist=True)


def pypfopt(scenarios, confidence, min_weight):
    from pypfopt import EfficientCVaR

    problem = EfficientCVaR(scenarios.mean(), scenarios, beta=confidence, weight_bounds=(min_weight, 1))
    return list(problem.min_cvar().values())


def cvxpy(scenarios, confidence, min_weight):
    import cvxpy as cp

    count, assets = scenarios.shape
    weights, var, excess = cp.Variable(assets), cp.Variable(), cp.Variable(count, nonneg=True)
    cvar = var + cp.sum(excess) / (count * (1 - confidence))
    limits = [excess >= -scenarios.to_numpy() @ weights - var, cp.sum(weights) == 1, weights >= min_weight]
    cp.Problem(cp.Minimize(cvar), limits).solve(solver=cp.HIGHS)
    return weights.value


SOLVERS = {solve.__name__: solve for solve in (riskcop, fortitudo, skfolio, riskfolio, pypfopt, cvxpy)}
