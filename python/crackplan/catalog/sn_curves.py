"""Design S-N curves: log10 N = log10_a - m * log10 S, with the stress range S in MPa."""

from __future__ import annotations

import math
from collections.abc import Iterator

from crackplan.catalog.entry import Entry
from crackplan.validation.units import factor

# Class: m1, log10 a1 in air, log10 a1 under cathodic protection, log10 a2 (m2 = 5), k.
_DNV_TWO_SLOPE: dict[str, tuple[float, ...]] = {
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
# The classes that the 2024 edition changed. Class: m1, then the three log10 a as above.
_DNV_2024 = {
    "B1": (4, 15.117, 14.977, 17.222),
    "B2": (4, 14.885, 14.745, 16.931),
    "C": (3.5, 13.640, 13.431, 16.615),
    "C1": (3.5, 13.473, 13.264, 16.377),
    "C2": (3.5, 13.301, 13.091, 16.130),
}
_DNV_KNEES = {"air": 1e7, "seawater_cp": 1e6}
_DNV_TUBULAR: dict[str, dict[str, float]] = {
    "air": {"log10_a1": 12.48, "m2": 5, "log10_a2": 16.13, "knee_cycles": 1e7},
    "seawater_cp": {"log10_a1": 12.18, "m2": 5, "log10_a2": 16.13, "knee_cycles": 1.8e6},
    "free_corrosion": {"log10_a1": 12.03},
}
_DNV_EDITIONS = {2016: "April 2016", 2024: "October 2024"}
_DNV_SETTINGS = {
    "air": "in air",
    "seawater_cp": "in seawater with cathodic protection",
    "free_corrosion": "in seawater, freely corroding",
}
_EUROCODE_CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
# Category: A in N = A / S³, in 1e8 ksi³.
_AASHTO = {"A": 250, "B": 120, "B'": 61, "C": 44, "C'": 44, "D": 22, "E": 11, "E'": 3.9}
_MPA_IN_A_KSI = factor("ksi", "MPa")


def sn_curves() -> Iterator[Entry]:
    """The DNV, Eurocode and AASHTO design curves."""
    for edition in _DNV_EDITIONS:
        for environment in _DNV_SETTINGS:
            for name in (*_DNV_TWO_SLOPE, "T"):
                joint = ", for tubular joints," if name == "T" else ""
                yield Entry(
                    "sn_curve",
                    f"DNV-RP-C203:{edition}/{environment}/{name}",
                    f"Class {name}{joint} {_DNV_SETTINGS[environment]}",
                    _dnv_values(edition, environment, name),
                    f"DNV-RP-C203, {_DNV_EDITIONS[edition]}",
                    f"Standard not opened; {_dnv_verification(edition, environment, name)}.",
                )
    yield from _eurocode()
    yield from _aashto()


def _dnv_values(edition: int, environment: str, name: str) -> dict[str, float]:
    if name == "T":
        thickness = {"thickness_exponent": 0.25, "reference_thickness": 16}
        return {"m1": 3, **_DNV_TUBULAR[environment], **thickness}
    if environment == "free_corrosion":
        log10_a, k = _DNV_FREE_CORROSION[name]
        return {"m1": 3, "log10_a1": log10_a, "thickness_exponent": k, "reference_thickness": 25}
    m1, in_air, protected, log10_a2, k = _DNV_TWO_SLOPE[name]
    knee = _DNV_KNEES[environment]
    if edition == 2024 and name in _DNV_2024:
        m1, in_air, protected, log10_a2 = _DNV_2024[name]
        knee = min(knee, 5e6)
    return {
        "m1": m1,
        "log10_a1": in_air if environment == "air" else protected,
        "m2": 5,
        "log10_a2": log10_a2,
        "knee_cycles": knee,
        "thickness_exponent": k,
        "reference_thickness": 25,
    }


def _dnv_verification(edition: int, environment: str, name: str) -> str:
    one_source = "taken from one public implementation"
    if edition == 2016:
        if environment == "free_corrosion":
            return f"{one_source}. Thickness exponents differ between editions"
        if name == "T":
            return f"{one_source}; another gives the same two lines for ISO 19902's TJ curve"
        return (
            "two public implementations agree, and its allowable stress ranges reproduce. "
            "Thickness exponents differ between editions"
        )
    if name == "T":
        return "NOT VERIFIED for this edition: these are the values of the 2016 edition"
    if environment == "air" and name in ("B1", "B2"):
        one_source += ", whose log10_a2 is corrected here so that the slopes meet at its knee"
    return f"{one_source}. The thickness exponent is that of 2016, not verified for this edition"


def _eurocode() -> Iterator[Entry]:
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


def _aashto() -> Iterator[Entry]:
    for name, constant in _AASHTO.items():
        yield Entry(
            "sn_curve",
            f"AASHTO/{name}",
            f"Detail category {name}: N = {constant:g}e8 / S³ with S in ksi, and no fatigue limit",
            {
                "m1": 3,
                "log10_a1": math.log10(constant * 1e8 * _MPA_IN_A_KSI**3),
                "thickness_exponent": 0,
                "reference_thickness": 25,
            },
            "AASHTO LRFD Bridge Design Specifications, 10th edition, Table 6.6.1.2.3-1",
            "Standard not opened; taken from one public implementation. Another gives the same "
            "constants for AISC 360, which has no category C'.",
        )
