"""Why no portfolio fits: a smallest set of limits that conflict, and the nearest values that work."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import combinations, islice

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError, RiskcopError, SolverError, some_of
from riskcop.portfolio.limits import WIDEST_WEIGHT, Limit, RiskKind
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.solvers.engine import Engine
from riskcop.portfolio.solvers.highs import numerical_failure

_OWN = Limit("your own constraints", "own", 0.0)
_OPENING = "No portfolio meets the mandate: "
_MOST_TRIALS = 100
_MOST_NAMED = 8
_MOST_REMEDIES = 4


def explain(programme: Programme, engine: Engine) -> RiskcopError:
    """Return the error for a programme in which a solver found no portfolio."""
    limits = [limit for limit in programme.limits if limit != limit.lifted()]
    if programme.constraints is not None:
        limits.append(_OWN)
    if sentence := _long_table_conflict(limits, programme):
        return InfeasibleError(_OPENING + sentence)
    try:
        return _diagnose(_Search(programme, engine), limits)
    except SolverError as error:
        return InfeasibleError(
            f"{_OPENING}{_describe(limits, programme)} To say more took a solve that failed. {error}"
        )


def _diagnose(search: "_Search", limits: list[Limit]) -> RiskcopError:
    cheap = [limit for limit in limits if not _is_costly(limit)]
    if not search.feasible(cheap):
        suspects = cheap
    elif not search.feasible(limits):
        suspects = limits
    else:
        return numerical_failure("it found no portfolio, though the limits allow one")
    conflict = search.smallest_conflict(suspects)
    sentences = [_OPENING + _describe(conflict, search.whole) + _held_outside(search.whole)]
    # Only a value that mends the whole mandate is offered as one that works.
    if remedies := search.remedies(conflict, limits):
        sentences.append(remedies)
    elif len(conflict) < len(limits) and (remedies := search.remedies(conflict, conflict)):
        sentences += [remedies, "That alone is not enough: other limits bind too."]
    elif conflict:
        sentences.append("Loosen more than one of them." if len(conflict) > 1 else "Loosen or remove that.")
    return InfeasibleError(" ".join(sentences))


def _long_table_conflict(limits: list[Limit], programme: Programme) -> str:
    """Explain a table of bounds whose sum is wrong, where naming its entries would help nobody."""
    for is_floor, bounds in zip((True, False), programme.bounds, strict=True):
        entries = sum(limit.kind == "weight" and limit.is_floor == is_floor for limit in limits)
        gap = (bounds.sum() - programme.budget) * (1 if is_floor else -1)
        if entries > _MOST_NAMED and gap > 1e-10 and _is_plain(programme):
            key, verb = ("min_weight", "Lower") if is_floor else ("max_weight", "Raise")
            return (
                f"the entries of {key} sum to {bounds.sum():.10g}. {verb} them by {gap:.10g} or more in all."
            )
    return ""


def _is_plain(programme: Programme) -> bool:
    """Return whether the bounds are just min_weight and max_weight, on weights that sum to 1."""
    narrowed = any(limit.kind in ("cash", "active", "position") for limit in programme.limits)
    return not narrowed and not programme.outside.tickers


def _is_costly(limit: Limit) -> bool:
    return limit.kind in ("cvar", "tracking", "assets", "own")


def _held_outside(programme: Programme) -> str:
    """Return a sentence, with its leading space, on the weights that the solver cannot move; or nothing."""
    outside = zip(programme.outside.tickers, programme.outside.weights, strict=True)
    fixed = [f"{ticker} at {weight:.2%}" for ticker, weight in outside if weight]
    return f" These weights are fixed, and count in the limits: {some_of(fixed)}." if fixed else ""


def _describe(conflict: list[Limit], programme: Programme) -> str:
    names = [limit.key if limit is _OWN else str(limit) for limit in conflict]
    if not conflict:
        return "the weights cannot sum to 1."
    first = conflict[0]
    are_alike = all(limit.kind == "weight" and limit.is_floor == first.is_floor for limit in conflict)
    if are_alike and _is_plain(programme):
        total = sum(limit.value * len(limit.members) for limit in conflict)
        count = sum(len(limit.members) for limit in conflict)
        if total > 1 if first.is_floor else count == np.count_nonzero(programme.is_holdable):
            verb = ("need" if first.is_floor else "allow") + "s" * (len(conflict) == 1)
            only = "" if first.is_floor else "only "
            return f"{some_of(names)} on {count} asset{'s' * (count > 1)} {verb} {only}{100 * total:.6g}%."
    if len(names) == 1 and first.kind == "turnover":
        return f"{first} is too little to bring the current weights within min_weight and max_weight."
    if len(names) == 1:
        return f"{names[0]} cannot be met."
    listed = some_of(names) if len(names) > _MOST_NAMED else f"{', '.join(names[:-1])} and {names[-1]}"
    return f"{listed} cannot hold together."


@dataclass(frozen=True)
class _Search:
    """Solves the programme with only some of its limits in force."""

    whole: Programme
    engine: Engine

    def programme(self, kept: Sequence[Limit]) -> Programme:
        by_key = {limit.key: limit for limit in kept}
        limits = [by_key.get(limit.key) or limit.lifted() for limit in self.whole.limits]
        constraints = self.whole.constraints if _OWN.key in by_key else None
        return replace(self.whole, limits=limits, constraints=constraints)

    def feasible(self, kept: Sequence[Limit]) -> bool:
        programme = self.programme(kept)
        if programme.bounds_conflict:
            return False
        return self._minimise(programme, np.zeros(len(programme.segments.asset)), 0.0) is not None

    def _minimise(
        self, programme: Programme, cost: Floats, risk_weight: float, minimised: RiskKind = "cvar"
    ) -> Floats | None:
        return replace(self.engine, name="highs").solver(programme).minimise(cost, risk_weight, minimised)

    def smallest_conflict(self, suspects: list[Limit]) -> list[Limit]:
        """Return a conflict with no limit to spare, and a smaller one if a short search finds it."""
        conflict = self._irreducible([], suspects, check=True)
        if len(conflict) in (0, 1, len(suspects)) or len(conflict) > _MOST_NAMED:
            return conflict
        essential = [limit for limit in conflict if self.feasible(_without(suspects, limit))]
        others = [limit for limit in suspects if limit not in essential]
        extras = (
            extra for size in range(len(conflict) - len(essential)) for extra in combinations(others, size)
        )
        for extra in islice(extras, _MOST_TRIALS):
            if not self.feasible([*essential, *extra]):
                return [limit for limit in suspects if limit in essential or limit in extra]
        return conflict

    def _irreducible(self, kept: list[Limit], suspects: list[Limit], check: bool) -> list[Limit]:
        """Return the suspects needed for a conflict beside ``kept``, by halving (Junker's QuickXplain)."""
        if check and not self.feasible(kept):
            return []
        if len(suspects) <= 1:
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        second = self._irreducible(kept + first, second, check=True)
        return self._irreducible(kept + second, first, check=bool(second)) + second

    def remedies(self, conflict: list[Limit], in_force: list[Limit]) -> str:
        """Return a sentence of changes, each of which is enough by itself; or nothing."""
        changes = list(islice(self._changes(conflict[::-1][:_MOST_NAMED], in_force), _MOST_REMEDIES))[::-1]
        sentence = "; or ".join(changes)
        return sentence and f"{sentence[0].upper()}{sentence[1:]}."

    def _changes(self, conflict: list[Limit], in_force: list[Limit]) -> Iterator[str]:
        for limit in conflict:
            if limit is not _OWN and (value := self._nearest(limit, _without(in_force, limit))) is not None:
                verb, side = ("lower", "less") if limit.is_floor else ("raise", "more")
                yield f"{verb} {limit.key} to {_rounded(value, limit)} or {side}"

    def _nearest(self, limit: Limit, others: list[Limit]) -> float | None:
        programme = self.programme(others)
        if programme.bounds_conflict:
            return None
        if limit.kind in ("assets", "position", "active", "cash") or (
            limit.kind == "weight" and len(limit.members) > 1
        ):
            return self._bisect(limit, others)
        segments = programme.segments
        if limit.kind == "cvar" or limit.kind == "tracking":
            x = self._minimise(programme, np.zeros(len(segments.asset)), 1.0, limit.kind)
            if x is None:
                return None
            return (
                self.engine.distribution.cvar(segments.weights(x) - programme.origin(limit.kind)) / limit.unit
            )
        slopes, constant = programme.measure(limit)
        x = self._minimise(programme, -slopes if limit.is_floor else slopes, 0.0)
        return None if x is None else float(slopes @ x + constant) / limit.unit

    def _bisect(self, limit: Limit, others: list[Limit]) -> float | None:
        """Return the nearest value that works among whole assets, or among weights of four decimals."""
        if not self.feasible(others):
            return None
        steps = 1 if limit.kind == "assets" else 10_000
        works = round(steps * self._widest(limit))
        fails = math.ceil(limit.value * steps) if limit.is_floor else math.floor(limit.value * steps)
        while abs(works - fails) > 1:
            middle = (works + fails) // 2
            if self.feasible([*others, replace(limit, value=middle / steps)]):
                works = middle
            else:
                fails = middle
        return works / steps

    def _widest(self, limit: Limit) -> float:
        """Return a finite value at which the limit is as good as lifted."""
        if limit.kind == "assets":
            return self.whole.assets + len(self.whole.outside.tickers)
        return min(limit.lifted().value, 2 * WIDEST_WEIGHT)


def _without(limits: list[Limit], limit: Limit) -> list[Limit]:
    return [other for other in limits if other is not limit]


def _rounded(value: float, limit: Limit) -> str:
    """Return four significant digits, rounded to the side that works."""
    exact = Decimal(f"{value if abs(value) > 1e-14 else 0:.12g}")
    last_digit = Decimal(1).scaleb(exact.adjusted() - 3)
    return f"{float(exact.quantize(last_digit, ROUND_FLOOR if limit.is_floor else ROUND_CEILING)):g}"
