"""Mandates written out directly on the weights, sharing no code with riskcop, and random ones to try."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog


def market(seed, scenarios=200, assets=5):
    """Return heavy-tailed daily returns with a common factor, under the tickers A, B, C..."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_t(4, (scenarios, 1)) * rng.uniform(0.3, 1.3, assets)
    noise = rng.standard_t(4, (scenarios, assets)) * rng.uniform(0.5, 1.5, assets)
    returns = 0.007 * (factor + noise)
    returns += rng.uniform(-0.0003, 0.0015, assets) - returns.mean(axis=0)
    return pd.DataFrame(returns, columns=[chr(65 + j % 26) + "'" * (j // 26) for j in range(assets)])


def cvar_by_sorting(losses, confidence, probabilities=None):
    """Fill the tail with the worst losses, the last of them in part."""
    losses = np.asarray(losses)
    probabilities = np.full(len(losses), 1 / len(losses)) if probabilities is None else probabilities
    order = np.argsort(-losses)
    filled = np.minimum(np.cumsum(probabilities[order]), 1 - confidence)
    return np.diff(filled, prepend=0) @ losses[order] / (1 - confidence)


@dataclass
class Case:
    returns: pd.DataFrame
    keys: dict
    confidence: float = 0.95
    probabilities: np.ndarray | None = None
    current: pd.Series | None = None

    @property
    def options(self):
        return {
            "confidence": self.confidence,
            "probabilities": self.probabilities,
            "current_weights": self.current,
        }

    @property
    def means(self):
        return np.average(self.returns, axis=0, weights=self.probabilities)

    @property
    def held(self):
        return np.zeros(self.returns.shape[1]) if self.current is None else self.current.to_numpy()

    def bound(self, key, default):
        given = self.keys.get(key, default)
        return np.array([given.get(t, default) if isinstance(given, dict) else given for t in self.returns])

    def cvar(self, weights):
        return cvar_by_sorting(-self.returns.to_numpy() @ weights, self.confidence, self.probabilities)

    def value(self, weights):
        """Return the objective, lower being better."""
        cost = self.keys.get("cost_bps", 0) / 1e4 * np.abs(weights - self.held).sum()
        net, cvar = self.means @ weights - cost, self.cvar(weights)
        match self.keys.get("objective", "min_cvar"):
            case "min_cvar":
                return cvar + cost
            case "max_ratio":
                return -net / cvar
            case _:
                return self.keys.get("risk_aversion", 0) * cvar - net

    def worst_breach(self, weights):
        keys = self.keys
        traded = np.abs(weights - self.held).sum() - abs(1 - self.held.sum())
        breaches = [
            abs(weights.sum() - 1),
            *(self.bound("min_weight", 0) - weights),
            *(weights - self.bound("max_weight", 1)),
            keys.get("min_return", keys.get("min_annual_return", -np.inf) / 252) - self.means @ weights,
            self.cvar(weights) - keys.get("max_cvar", np.inf),
            np.abs(weights).sum() - keys.get("max_gross", np.inf),
            traded - keys.get("max_turnover", np.inf),
        ]
        for group in keys.get("groups", {}).values():
            total = weights[self.returns.columns.isin(group["tickers"])].sum()
            breaches += [group.get("min_weight", -np.inf) - total, total - group.get("max_weight", np.inf)]
        return max(breaches)

    def optimum(self):
        """Return the best weights, or None. The variables are y, |y|, |trade|, t, VaR and the excess losses.

        The weights are y / t. Only the ratio leaves t free, and fixes the net return instead.
        """
        keys, (count, assets) = self.keys, self.returns.shape
        size = np.abs(self.returns.to_numpy()).mean()
        unit = sparse.eye_array(3 * assets + 2 + count, format="csr")
        head = unit[: 3 * assets + 2].toarray()
        y, gross, trade = np.split(head[:-2], 3)
        t, var = head[-2:]
        shares = np.full(count, 1 / count) if self.probabilities is None else self.probabilities
        cvar = var + shares / (1 - self.confidence) @ unit[-count:]
        gain, cost = self.means / size @ y, keys.get("cost_bps", 0) / 1e4 / size * trade.sum(axis=0)
        change = y - np.outer(self.held, t)
        at_most_zero = [
            np.outer(self.bound("min_weight", 0), t) - y,
            y - np.outer(self.bound("max_weight", 1), t),
            *(y - gross, -y - gross, change - trade, -change - trade),
        ]
        for key, row in [
            ("min_return", lambda limit: limit / size * t - gain),
            ("min_annual_return", lambda limit: limit / 252 / size * t - gain),
            ("max_cvar", lambda limit: cvar - limit / size * t),
            ("max_gross", lambda limit: gross.sum(axis=0) - limit * t),
            ("max_turnover", lambda limit: trade.sum(axis=0) - (limit + abs(1 - self.held.sum())) * t),
        ]:
            at_most_zero += [row(keys[key])] if key in keys else []
        for group in keys.get("groups", {}).values():
            total = self.returns.columns.isin(group["tickers"]) @ y
            at_most_zero += [group["min_weight"] * t - total] if "min_weight" in group else []
            at_most_zero += [total - group["max_weight"] * t] if "max_weight" in group else []
        losses = sparse.csr_array(-self.returns.to_numpy() / size) @ unit[:assets]
        tails = losses - unit[[3 * assets + 1] * count] - unit[-count:]
        matrix = sparse.vstack([sparse.csr_array(np.vstack(at_most_zero)), tails])
        objective = keys.get("objective", "min_cvar")
        goal = {"min_cvar": cvar + cost, "max_ratio": cvar}.get(
            objective, keys.get("risk_aversion", 0) * cvar - gain + cost
        )
        answer = linprog(
            goal,
            A_ub=matrix,
            b_ub=np.zeros(matrix.shape[0]),
            A_eq=[y.sum(axis=0) - t, gain - cost if objective == "max_ratio" else t],
            b_eq=[0, 1],
            bounds=[(None, None)] * (3 * assets) + [(0, None), (None, None)] + [(0, None)] * count,
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        assert answer.status in (0, 2), answer.message
        return None if answer.status == 2 else y @ answer.x / (t @ answer.x)


def random_case(seed, scenarios=150, assets=6):
    """Return a mix of every linear objective and limit. Some of them have no solution."""
    rng = np.random.default_rng(seed)
    returns = market(seed, scenarios, assets)
    tickers = list(returns)

    def some():
        return rng.choice(tickers, rng.integers(1, assets // 2 + 1), replace=False).tolist()

    current = pd.Series(rng.dirichlet(np.ones(assets)) * rng.choice([1, 1, 0.8, 1.05]), tickers)
    if rng.random() < 0.3:
        current += np.r_[-0.3, 0.3, np.zeros(assets - 2)]
    probabilities = rng.dirichlet(np.ones(scenarios) * 3) if seed % 2 else None
    case = Case(returns, {}, rng.choice([0.8, 0.9, 0.95, 0.975]), probabilities, current)
    target = float(np.quantile(case.means, rng.uniform(0.3, 0.8)))
    choices = {
        "min_weight": [0.3 / assets, -0.2, {ticker: rng.uniform(-0.3, 1 / assets) for ticker in some()}],
        "max_weight": [2.5 / assets, 1.5, {ticker: rng.uniform(0, 0.4) for ticker in some()}],
        "min_return": [target],
        "max_cvar": [case.cvar(np.full(assets, 1 / assets)) * rng.uniform(0.9, 1.3)],
        "max_gross": [rng.uniform(1, 1.6)],
        "max_turnover": [rng.uniform(0.1, 1)],
        "cost_bps": [rng.uniform(0, 5)],
        "groups": [
            {
                "floor": {"tickers": some(), "min_weight": rng.uniform(0, 0.4)},
                "both": {"tickers": some(), "min_weight": 0.05, "max_weight": rng.uniform(0.1, 0.6)},
            }
        ],
    }
    case.keys = {
        key: values[rng.integers(len(values))] for key, values in choices.items() if rng.random() < 0.5
    }
    case.keys["objective"] = ["min_cvar", "max_return", "utility", "max_ratio"][seed // 2 % 4]
    if case.keys["objective"] == "max_return":
        case.keys["max_cvar"] = choices["max_cvar"][0]
    if case.keys["objective"] == "utility":
        case.keys["risk_aversion"] = 10 ** rng.uniform(-2, 0.5)
    if "min_return" in case.keys and rng.random() < 0.5:
        case.keys["min_annual_return"] = 252 * case.keys.pop("min_return")
    return case
