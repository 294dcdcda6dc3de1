"""Warnings that can be merged when many decisions give the same one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from riskcop.errors import some_of


@dataclass(frozen=True)
class Note:
    """``sentence`` has ``{}`` where its subjects go. ``subjects`` maps each, often a ticker, to its wording."""

    sentence: str
    subjects: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def naming(cls, sentence: str, tickers: Iterable[str]) -> "Note":
        return cls(sentence, {str(ticker): str(ticker) for ticker in tickers})

    def __str__(self) -> str:
        return self.sentence.replace("{}", some_of(self.subjects.values(), most=100))

    def merged(self, later: "Note") -> "Note":
        """Add the subjects that only the later note has."""
        return Note(self.sentence, {**self.subjects, **later.subjects, **self.subjects})
