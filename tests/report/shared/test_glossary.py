from pathlib import Path

from scipy.stats import binom, chi2

from riskcop.report.shared.glossary import GLOSSARY

MANUAL = " ".join((Path(__file__).parents[3] / "docs" / "glossary.md").read_text(encoding="utf-8").split())


def test_the_manual_explains_each_term_in_the_words_of_the_pages():
    assert [term for term, meaning in GLOSSARY.items() if f"**{term}.** {meaning}" not in MANUAL] == []


def test_the_example_of_kupiecs_test_is_right():
    def likelihood_ratio(breaches):
        return 2 * (binom.logpmf(breaches, 1000, breaches / 1000) - binom.logpmf(breaches, 1000, 0.01))

    passing = [breaches for breaches in range(30) if likelihood_ratio(breaches) < chi2.ppf(0.95, 1)]
    assert f"from {passing[0]} to {passing[-1]} passes" in MANUAL
