"""Fixtures that spare a test the work behind figures that it does not look at."""

import pytest


@pytest.fixture(autouse=True)
def rough_curves(monkeypatch):
    """The curves beside an optimum decide nothing. Fixtures of a module still get precise ones."""
    monkeypatch.setattr("crackplan.analyses.search.scorer._SIDE_SECONDS", 0.0)
    monkeypatch.setattr("crackplan.analyses.robust.optimize.fuzzy_curve", lambda *_: ((), 0))
