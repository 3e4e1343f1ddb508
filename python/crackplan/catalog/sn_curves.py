"""Design S-N curves: log10 N = log10_a - m * log10 S, with the stress range S in MPa."""

from __future__ import annotations

import math
from collections.abc import Iterator

from crackplan.catalog.entry import Entry

# Class: m1, log10 a1 in air, log10 a1 under cathodic protection, log10 a2 (m2 = 5), k.
_DNV_TWO_SLOPE = {
    "B1": (4, 15.117, 14.917, 17.146, 0.0),
    "B2": (4, 14.885, 14.685, 16.856, 0.0),
    "C": (3, 12.592, 12.192, 16.320, 0.05),
    "C1": (3, 12.449, 12.049, 16.081, 0.10),
    "C2": (3, 12.301, 11.901, 15.835, 0.15),
    "D": (3, 12.164, 11.764, 15.606, 0.20),
    "E": (3, 12.010, 11.610, 15.350, 0.20),
    "F": (3, 11.855, 11.455, 15.091, 0.25),
    "F1": (3, 11.699, 11.299, 14.832, 0.25),
    "F3": (3, 11.546, 11.146, 14.576, 0.25),
    "G": (3, 11.398, 10.998, 14.330, 0.25),
    "W1": (3, 11.261, 10.861, 14.101, 0.25),
    "W2": (3, 11.107, 10.707, 13.845, 0.25),
    "W3": (3, 10.970, 10.570, 13.617, 0.25),
}
# Class: log10 a (m = 3 throughout), k.
_DNV_FREE_CORROSION = {
    "B1": (12.436, 0.0),
    "B2": (12.262, 0.0),
    "C": (12.115, 0.15),
    "C1": (11.972, 0.15),
    "C2": (11.824, 0.15),
    "D": (11.687, 0.20),
    "E": (11.533, 0.20),
    "F": (11.378, 0.25),
    "F1": (11.222, 0.25),
    "F3": (11.068, 0.25),
    "G": (10.921, 0.25),
    "W1": (10.784, 0.25),
    "W2": (10.630, 0.25),
    "W3": (10.493, 0.25),
}
_EUROCODE_CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
# Category: A in 1e8 ksi³.
_AASHTO = {"A": 250, "B": 120, "B'": 61, "C": 44, "C'": 44, "D": 22, "E": 11, "E'": 3.9}
_KSI = 6.894757293168361
_DNV_SETTINGS = {
    "air": "in air",
    "seawater_cp": "in seawater with cathodic protection",
    "free_corrosion": "in seawater, freely corroding",
}


def _dnv(environment: str, name: str, verified: str, **values: float) -> Entry:
    return Entry(
        "sn_curve",
        f"DNV-RP-C203:2016/{environment}/{name}",
        f"Class {name} {_DNV_SETTINGS[environment]}",
        {**values, "reference_thickness": 25},
        "DNV-RP-C203, April 2016",
        f"Standard not opened; {verified}. Thickness exponents differ between editions.",
    )


def sn_curves() -> Iterator[Entry]:
    """The DNV and Eurocode design curves."""
    for environment, knee in (("air", 1e7), ("seawater_cp", 1e6)):
        for name, (m1, in_air, protected, log10_a2, k) in _DNV_TWO_SLOPE.items():
            yield _dnv(
                environment,
                name,
                "two public implementations agree, and its allowable stress ranges reproduce",
                m1=m1,
                log10_a1=in_air if environment == "air" else protected,
                m2=5,
                log10_a2=log10_a2,
                knee_cycles=knee,
                thickness_exponent=k,
            )
    for name, (log10_a, k) in _DNV_FREE_CORROSION.items():
        verified = "taken from one public implementation"
        yield _dnv("free_corrosion", name, verified, m1=3, log10_a1=log10_a, thickness_exponent=k)
    for category in _EUROCODE_CATEGORIES:
        yield Entry(
            "sn_curve",
            f"EN1993-1-9/{category}",
            f"Detail category {category}: {category} MPa at two million cycles",
            {
                "m1": 3,
                "log10_a1": math.log10(2e6 * category**3),
                "m2": 5,
                "knee_cycles": 5e6,
                "cutoff_cycles": 1e8,
                "thickness_exponent": 0,
                "reference_thickness": 25,
            },
            "EN 1993-1-9 (edition not established)",
            "Standard not opened; two public implementations agree. No size effect is included.",
        )
    for name, constant in _AASHTO.items():
        yield Entry(
            "sn_curve",
            f"AASHTO/{name}",
            f"Detail category {name}: N = {constant:g}e8 / S³, with S in ksi",
            {"m1": 3, "log10_a1": math.log10(constant * 1e8 * _KSI**3)},
            "AASHTO LRFD Bridge Design Specifications",
            "Standard not opened; recalled, and not verified.",
        )
