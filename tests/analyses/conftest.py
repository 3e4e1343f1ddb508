"""Fixtures that spare a test the work behind figures that it does not look at."""

import pytest


@pytest.fixture
def without_spare_digits(monkeypatch):
    """A winner is evaluated to the precision asked, and no further to settle a printed digit."""
    monkeypatch.setattr("crackplan.analyses.optimize.confirm._WORTH_A_DIGIT", 0.0)


@pytest.fixture
def without_fuzzy_curve(monkeypatch):
    """The curve is drawn once the robust optimum is chosen, and takes as long again."""
    monkeypatch.setattr("crackplan.analyses.robust.optimize.fuzzy_curve", lambda *_: ((), 0))
