"""Mandates written out directly on the weights, sharing no code with riskcop, and random ones to try."""

from dataclasses import dataclass
from itertools import product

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

    @property
    def cash_range(self):
        least, most = self.keys.get("min_cash"), self.keys.get("max_cash")
        if least is None:
            least = 0 if most is None or most > 0 else most
        return least, max(least, 0) if most is None else most

    @property
    def interest(self):
        return self.keys.get("cash_rate", 0) / 252

    @property
    def benchmark(self):
        given = self.keys.get("benchmark", {})
        return np.array(
            [t == given if isinstance(given, str) else given.get(t, 0) for t in self.returns], float
        )

    @property
    def bounds(self):
        """Return the floors and the caps."""
        reach = self.keys.get("max_active_weight", np.inf)
        can_hold = self.returns.columns != str(self.keys.get("benchmark"))
        floors = np.maximum(self.table("min_weight", 0), self.benchmark - reach)
        return floors * can_hold, np.minimum(self.table("max_weight", 1), self.benchmark + reach) * can_hold

    @property
    def rates(self):
        return self.table("cost_bps", 0) / 1e4 / self.keys.get("cost_periods", 1)

    @property
    def free_turnover(self):
        cash = 1 - self.held.sum()
        return abs(cash - np.clip(cash, *self.cash_range))

    def table(self, key, default):
        given = self.keys.get(key, default)
        return np.array([given.get(t, default) if isinstance(given, dict) else given for t in self.returns])

    def cvar(self, weights, against=0):
        gains = self.returns.to_numpy() @ (weights - against) + self.interest * (1 - weights.sum())
        return cvar_by_sorting(-gains, self.confidence, self.probabilities)

    def mean(self, weights):
        return self.means @ weights + self.interest * (1 - weights.sum())

    def value(self, weights):
        """Return the objective, lower being better."""
        cost = self.rates @ np.abs(weights - self.held)
        net, cvar = self.mean(weights) - cost, self.cvar(weights)
        match self.keys.get("objective", "min_cvar"):
            case "min_cvar":
                return cvar + cost
            case "min_tracking_cvar":
                return self.cvar(weights, self.benchmark) + cost
            case "max_ratio":
                return (self.interest - net) / (cvar + self.interest * (1 - weights.sum()))
            case _:
                return self.keys.get("risk_aversion", 0) * cvar - net

    def worst_breach(self, weights):
        keys, (floors, caps), (least_cash, most_cash) = self.keys, self.bounds, self.cash_range
        traded = np.abs(weights - self.held).sum() - self.free_turnover
        breaches = [
            least_cash - (1 - weights.sum()),
            1 - weights.sum() - most_cash,
            *(floors - weights),
            *(weights - caps),
            *(keys.get("min_position", 0) - np.abs(weights[weights != 0])),
            np.count_nonzero(weights) - keys.get("max_assets", np.inf),
            keys.get("min_return", keys.get("min_annual_return", -np.inf) / 252) - self.mean(weights),
            self.cvar(weights) - keys.get("max_cvar", np.inf),
            self.cvar(weights, self.benchmark) - keys.get("max_tracking_cvar", np.inf),
            np.abs(weights).sum() - keys.get("max_gross", np.inf),
            traded - keys.get("max_turnover", np.inf),
        ]
        for group in keys.get("groups", {}).values():
            total = weights[self.returns.columns.isin(group["tickers"])].sum()
            breaches += [group.get("min_weight", -np.inf) - total, total - group.get("max_weight", np.inf)]
        return max(breaches)

    def optimum(self, bounds=None):
        """Return the best weights, or None.

        The variables are y, |y|, |trade|, t, and for each CVaR its VaR and excess losses. The weights are
        y / t. Only the ratio leaves t free, and fixes the excess return instead.
        """
        keys, (count, assets), (floors, caps) = self.keys, self.returns.shape, bounds or self.bounds
        objective, size = keys.get("objective", "min_cvar"), np.abs(self.returns.to_numpy()).mean()
        origins = [0 * self.benchmark, self.benchmark][: 1 + ("benchmark" in keys)]
        first_excess = 3 * assets + 3
        unit = sparse.eye_array(first_excess + count * len(origins), format="csr")
        head = unit[:first_excess].toarray()
        (y, gross, trade), t = np.split(head[:-3], 3), head[-3]
        cash = t - y.sum(axis=0)
        interest = self.interest / size * cash
        shares = np.full(count, 1 / count) if self.probabilities is None else self.probabilities
        cvars, tails = [], []
        for index, origin in enumerate(origins):
            var, excess = head[index - 2], unit[first_excess + index * count :][:count]
            losses = sparse.csr_array(-self.returns.to_numpy() / size) @ sparse.csr_array(
                y - np.outer(origin, t)
            )
            tails.append(losses - sparse.csr_array(var[None])[[0] * count] - excess)
            cvars.append(var + shares / (1 - self.confidence) @ excess - interest)
        gain, cost = self.means / size @ y + interest, self.rates / size @ trade
        change = y - np.outer(self.held, t)
        at_most_zero = [
            *(np.outer(floors, t) - y, y - np.outer(caps, t)),
            *(self.cash_range[0] * t - cash, cash - self.cash_range[1] * t),
            *(y - gross, -y - gross, change - trade, -change - trade),
        ]
        for key, row in [
            ("min_return", lambda limit: limit / size * t - gain),
            ("min_annual_return", lambda limit: limit / 252 / size * t - gain),
            ("max_cvar", lambda limit: cvars[0] - limit / size * t),
            ("max_tracking_cvar", lambda limit: cvars[1] - limit / size * t),
            ("max_gross", lambda limit: gross.sum(axis=0) - limit * t),
            ("max_turnover", lambda limit: trade.sum(axis=0) - (limit + self.free_turnover) * t),
        ]:
            at_most_zero += [row(keys[key])] if key in keys else []
        for group in keys.get("groups", {}).values():
            total = self.returns.columns.isin(group["tickers"]) @ y
            at_most_zero += [group["min_weight"] * t - total] if "min_weight" in group else []
            at_most_zero += [total - group["max_weight"] * t] if "max_weight" in group else []
        matrix = sparse.vstack([sparse.csr_array(np.vstack(at_most_zero)), *tails])
        goals = {
            "min_cvar": cvars[0] + cost,
            "min_tracking_cvar": cvars[-1] + cost,
            "max_ratio": cvars[0] + interest,
        }
        answer = linprog(
            goals.get(objective, keys.get("risk_aversion", 0) * cvars[0] - gain + cost),
            A_ub=matrix,
            b_ub=np.zeros(matrix.shape[0]),
            A_eq=[gain - cost - self.interest / size * t if objective == "max_ratio" else t],
            b_eq=[1],
            bounds=[(None, None)] * (3 * assets)
            + [(0, None), (None, None), (None, None)]
            + [(0, None)] * (count * len(origins)),
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        assert answer.status in (0, 2), answer.message
        return None if answer.status == 2 else y @ answer.x / (t @ answer.x)

    def enumerated_optimum(self):
        """Return the best weights over every way to be long, short or out of each asset; or None."""
        least, found = self.keys.get("min_position", 0), []
        pieces = [
            [
                (low, high)
                for low, high in (
                    (max(floor, 0), min(cap, 0)),
                    (max(floor, least), cap),
                    (floor, min(cap, -least)),
                )
                if low <= high
            ]
            for floor, cap in zip(*self.bounds, strict=True)
        ]
        for choice in product(*map(dict.fromkeys, pieces)):
            floors, caps = np.array(choice).T
            can_sum = (
                floors.sum() <= 1 - self.cash_range[0] + 1e-9 and caps.sum() >= 1 - self.cash_range[1] - 1e-9
            )
            if can_sum and sum(piece != (0, 0) for piece in choice) <= self.keys.get("max_assets", np.inf):
                found.append(self.optimum((floors, caps)))
        return min((weights for weights in found if weights is not None), key=self.value, default=None)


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


def desk_case(seed, scenarios=150, assets=6):
    """Return a random case with cash, a benchmark and a table of costs mixed in."""
    case, rng = random_case(seed, scenarios, assets), np.random.default_rng([seed, 1])
    keys, tickers = case.keys, list(case.returns)
    cash = [
        {},
        {"max_cash": 1.0},
        {"max_cash": rng.uniform(0, 0.6)},
        {"min_cash": rng.uniform(0, 0.3)},
        {"min_cash": -0.5, "max_cash": 0.3},
        {"max_cash": -0.2},
        {"min_cash": 1.0, "max_cash": 1.0, "min_weight": -0.4},
    ]
    keys |= cash[rng.integers(len(cash))] | {"cash_rate": rng.choice([0, 0.05, -0.01]).item()}
    if rng.random() < 0.5:
        keys["cost_bps"] = {ticker: rng.uniform(0, 30) for ticker in tickers[1:]}
        keys["cost_periods"] = 21
    kind = rng.choice(["none", "column", "table", "table"])
    if kind == "column":
        noise = rng.normal(0, 0.002, scenarios)
        case.returns["INDEX"] = case.returns.to_numpy() @ rng.dirichlet(np.ones(assets)) + noise
        case.current["INDEX"], keys["benchmark"] = 0.0, "INDEX"
    elif kind == "table":
        keys["benchmark"] = dict(
            zip(tickers[1:], rng.dirichlet(np.ones(assets - 1) * 4).tolist(), strict=True)
        )
        keys |= {"max_active_weight": rng.uniform(0.1, 0.4)} if rng.random() < 0.3 else {}
    if kind != "none" and rng.random() < 0.7:
        keys["max_tracking_cvar"] = rng.uniform(0.003, 0.015)
    if kind != "none" and keys["objective"] == "min_cvar" and rng.random() < 0.6:
        keys["objective"] = "min_tracking_cvar"
    return case


def few_names_case(seed, scenarios=60, assets=4):
    """Return a desk's case with min_position, max_assets or both, and without the limits that crowd them out."""
    case, rng = desk_case(seed, scenarios, assets), np.random.default_rng([seed, 2])
    for key in ("groups", "min_return", "min_annual_return", "max_active_weight", "max_turnover"):
        if rng.random() < 0.75:
            case.keys.pop(key, None)
    if seed % 3:
        case.keys["min_position"] = rng.uniform(0.1, 0.35)
    if seed % 3 != 1:
        case.keys["max_assets"] = int(rng.integers(2, assets))
        case.keys["min_weight"] = -0.4 if case.keys.get("min_cash") == 1 else 0.0
    return case
