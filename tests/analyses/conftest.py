"""Fixtures that spare a test the work behind figures that it does not look at."""

import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def without_layout(monkeypatch):
    """Charts are drawn once, and not a second time to fit their margins."""
    choose = Figure.set_layout_engine
    monkeypatch.setattr(Figure, "set_layout_engine", lambda self, *_, **__: choose(self, "none"))


@pytest.fixture
def without_spare_digits(monkeypatch):
    """A winner is evaluated to the precision asked, and no further to settle a printed digit.
    The curves beside it get the fewest points."""
    monkeypatch.setattr("crackplan.analyses.search.scorer._SIDE_SECONDS", 0.0)
    monkeypatch.setattr("crackplan.analyses.search.confirm._WORTH_A_DIGIT", 0.0)


@pytest.fixture
def without_fuzzy_curve(monkeypatch):
    """The curve is drawn once the robust optimum is chosen, and takes as long again."""
    monkeypatch.setattr("crackplan.analyses.robust.optimize.fuzzy_curve", lambda *_: ((), 0))
