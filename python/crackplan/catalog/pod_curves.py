"""Probability-of-detection curves, on crack depth in mm."""

from __future__ import annotations

from collections.abc import Iterator

from crackplan.catalog.entry import Entry

_IN_AIR = "above water (the paper makes no claim for it below)"


def pod_curves() -> Iterator[Entry]:
    """The DNV curves and those of two papers."""
    for name, where, a50, slope in (
        ("good", "above water, in good conditions", 0.4, 1.43),
        ("normal", "above water, in normal conditions", 0.45, 0.9),
        ("poor", "below water, or in poor conditions", 1.16, 0.9),
    ):
        yield Entry(
            "pod_curve",
            f"DNV-RP-C210/{name}",
            f"Eddy current, magnetic particle or ACFM {where}",
            {"kind": "log_logistic", "a50": a50, "slope": slope},
            "DNV-RP-C210 (edition not established)",
            "Standard not opened; the curve and where it applies come from one public source.",
        )
    for name, method, mean in (
        ("MPI", "Magnetic particle", 0.89),
        ("CVI", "Close visual", 2.0),
        ("VI", "Visual", 4.35),
    ):
        yield Entry(
            "pod_curve",
            f"Zou2020/{name}",
            f"{method} inspection {_IN_AIR}",
            {"kind": "exponential", "mean": mean},
            "Zou et al. 2020, Equation 16",
            'Read from the paper, whose figures reproduce with misses = "persistent".',
        )
    for name, method, ln_mean, ln_sd in (
        ("ECI", "Eddy current", -0.968, 0.571),
        ("UI", "Ultrasonic", 0.122, 0.305),
        ("LPI", "Liquid penetrant", 0.829, 0.423),
    ):
        yield Entry(
            "pod_curve",
            f"Soliman2014/{name}",
            f"{method} inspection {_IN_AIR}",
            {"kind": "lognormal", "ln_mean": ln_mean, "ln_sd": ln_sd},
            "Soliman and Frangopol 2014",
            "Read from the paper, which prints the same curve with a negative scale.",
        )
