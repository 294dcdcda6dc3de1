"""The joint distribution of one period's returns, or of their residuals: an ECBC and its margins."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.copula import ECBC, Dealer, RankSampler
from riskcop.scenarios.decorrelation import Decorrelation
from riskcop.scenarios.margins import Margins, fit_margins


@dataclass(frozen=True)
class JointSettings:
    """How a joint distribution is built."""

    pareto: bool = False
    decorrelate: bool = False
    from_tables: bool = False
    """Draw ranks from tables: the same law several times faster, but other numbers for a given seed."""


@dataclass(frozen=True)
class Joint:
    """Under ``decorrelation``, the copula and margins are those of the sample's components."""

    sample: Floats
    settings: JointSettings
    copula: ECBC
    margins: Margins
    decorrelation: Decorrelation | None = None

    @classmethod
    def fit(
        cls,
        sample: Floats,
        settings: JointSettings,
        fit_copula: Callable[[Floats], ECBC],
        probabilities: Floats | None = None,
    ) -> Self:
        """Fit to the sample. ``fit_copula`` is given the columns that the copula is to join.

        ``probabilities`` are those with which the caller will choose rows, if they are not all alike.
        """
        decorrelation = Decorrelation.of(sample, probabilities) if settings.decorrelate else None
        columns = sample if decorrelation is None else decorrelation.components(sample)
        margins = fit_margins(columns, settings.pareto)
        return cls(sample, settings, fit_copula(columns), margins, decorrelation)

    def with_same_degrees(self, columns: Floats) -> ECBC:
        """Return the copula of other rows, without fitting the degrees again."""
        return ECBC(columns, self.copula.degrees)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """Return ``size`` independent rows."""
        if self.settings.from_tables:
            return self.draw_near(generator.integers(len(self.sample), size=size), generator)
        return self._restored(self.margins.quantiles(self.copula.sample(size, seed=generator)))

    def draw_near(self, rows: Integers, generator: np.random.Generator) -> Floats:
        """Return a draw for each of these rows of the sample, from its part of the copula's mixture."""
        ranks = self._sampler.draw_from(rows, generator, self.margins.outer_size)
        return self._restored(self.margins.at_ranks(ranks))

    def deal_near(self, rows: Integers, generator: np.random.Generator) -> Floats:
        """Do as ``draw_near``, where possible from decks: far quicker, but not independent of other draws."""
        if self._dealer is None:
            return self.draw_near(rows, generator)
        return self._restored(self._dealer.deal(rows, self.margins.ordered, generator))

    @cached_property
    def _dealer(self) -> Dealer | None:
        return None if self.settings.pareto else Dealer.of(self.copula)

    @cached_property
    def _sampler(self) -> RankSampler:
        return RankSampler(self.copula)

    def _restored(self, columns: Floats) -> Floats:
        return columns if self.decorrelation is None else self.decorrelation.restored(columns)

    def __getstate__(self) -> dict[str, Any]:
        # The sampler's tables are quicker to build than to send.
        return {field.name: getattr(self, field.name) for field in fields(self)}
