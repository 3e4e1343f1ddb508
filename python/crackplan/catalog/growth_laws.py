"""Crack growth laws for steel, in mm per cycle with ΔK in MPa·√mm."""

from __future__ import annotations

from collections.abc import Iterator

from crackplan.catalog.entry import Entry

_BS7910 = "BS 7910 (edition not established)"
_WELD_THRESHOLD_IN_AIR = 63
_SETTINGS = {
    "air": "in air",
    "free_corrosion": "in seawater, freely corroding",
    "seawater_cp": "in seawater at -850 mV",
}
_RATIOS = {"low_R": "below 0.5", "high_R": "0.5 or more"}
# (Environment, stress ratio): m1, m2, then (C1, C2) for the mean and for the mean plus two SD.
_TWO_STAGE = {
    ("air", "low_R"): (8.16, 2.88, (1.21e-26, 3.98e-13), (4.37e-26, 6.77e-13)),
    ("air", "high_R"): (5.10, 2.88, (4.80e-18, 5.86e-13), (2.10e-17, 1.29e-12)),
    ("free_corrosion", "low_R"): (3.42, 1.30, (3.0e-14, 1.27e-7), (8.55e-14, 1.93e-7)),
    ("free_corrosion", "high_R"): (3.42, 1.11, (5.37e-14, 5.67e-7), (1.72e-13, 7.48e-7)),
    ("seawater_cp", "low_R"): (8.16, 2.67, (1.21e-26, 5.16e-12), (4.37e-26, 1.32e-11)),
    ("seawater_cp", "high_R"): (5.10, 2.67, (4.80e-18, 6.00e-12), (2.10e-17, 2.02e-11)),
}
_MEANS_WITH_TWO_SOURCES = {("air", "low_R"), ("air", "high_R"), ("free_corrosion", "high_R")}


def _sources(two: bool) -> str:
    found = "two public sources agree" if two else "taken from one public source"
    return f"Standard not opened; {found}."


def _lognormal(mean: float, cov: float) -> dict[str, object]:
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def _two_stage(c1: object, m1: float, c2: object, m2: float, limit: object) -> dict[str, object]:
    return {"law": "two_stage", "C1": c1, "m1": m1, "C2": c2, "m2": m2, "threshold": limit}


def growth_laws() -> Iterator[Entry]:
    """The BS 7910 laws, which are fixed numbers, and the JCSS ones, which carry their scatter."""
    for (environment, ratio), (m1, m2, mean, upper) in _TWO_STAGE.items():
        threshold = _WELD_THRESHOLD_IN_AIR if environment == "air" else 0
        for level, (c1, c2) in (("mean", mean), ("mean+2sd", upper)):
            yield Entry(
                "growth_law",
                f"BS7910/{environment}/{ratio}/{level}",
                f"Two stages {_SETTINGS[environment]}, stress ratio {_RATIOS[ratio]}; no scatter",
                _two_stage(c1, m1, c2, m2, threshold),
                _BS7910,
                _sources(level == "mean" and (environment, ratio) in _MEANS_WITH_TWO_SOURCES),
            )
    for environment, c, threshold in (
        ("air", 5.21e-13, _WELD_THRESHOLD_IN_AIR),
        ("free_corrosion", 2.3e-12, 0),
    ):
        yield Entry(
            "growth_law",
            f"BS7910/{environment}/simplified",
            f"One stage {_SETTINGS[environment]}; a design value, not a mean",
            {"law": "paris", "C": c, "m": 3, "threshold": threshold},
            _BS7910,
            _sources(environment == "air"),
        )
    in_air = _two_stage(
        _lognormal(4.80e-18, 1.70), 5.10, _lognormal(5.86e-13, 0.60), 2.88, _lognormal(140, 0.40)
    )
    marine = _two_stage(_lognormal(5.37e-14, 1.10), 3.42, _lognormal(5.67e-7, 0.16), 1.11, 0)
    for environment, values in (("air", in_air), ("free_corrosion", marine)):
        yield Entry(
            "growth_law",
            f"JCSS/{environment}",
            f"Two stages {_SETTINGS[environment]}, with lognormal constants",
            values,
            "JCSS Probabilistic Model Code (edition not established)",
            "Read from the code itself. Its scatter exceeds that of BS 7910: do not mix the two.",
        )
