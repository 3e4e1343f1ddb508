"""The code of every doubt, which a study lists in `accept` once its author has checked it."""

from __future__ import annotations

from collections.abc import Mapping

DOUBT_CODES: Mapping[str, str] = {
    "slow-growth": "The growth rate is too slow for steel",
    "high-threshold": "The growth threshold is too high for steel",
    "high-toughness": "The toughness is too high for steel",
    "small-sizes": "The sizes look like metres or inches",
    "thick-plate": "The thickness looks like a width, or is in the wrong unit",
    "small-initial-crack": "The initial crack is too small for a weld",
    "large-critical-crack": "The critical depth is beyond the plate",
    "small-geometry-factor": "The geometry factor is too small",
    "wide-scatter": "A scatter is absurdly wide",
    "narrow-scatter": "A scatter is absurdly narrow",
    "no-scatter": "The study has a target, but no random input",
    "few-cycles": "The cycles a year look like a short record's count, a share or millions",
    "low-stress": "The stress ranges look like ksi, strain or another unit",
    "small-load-factor": "A factor on the load looks like an increase or a share",
    "long-life": "The stated fatigue life looks like cycles, days or hours",
    "life-cancels-factor": "A stated life cancels a factor on the stress",
    "life-cancels-cycles-growth": "A stated life turns growing traffic into a lower stress",
    "life-as-constant-range": "A stated life became one constant range under a threshold",
    "safer-than-sn": "The crack model is far safer than an S-N curve that misses the target",
    "strong-sn-curve": "The S-N curve is too strong for steel",
    "calibration-failed": "The crack model could not be fitted to the S-N curve",
    "calibration-cancels-input": "The fit to the S-N curve undoes a harsher input",
    "sharp-detection": "A method finds cracks that are too small for any method",
    "small-reading": "A measured size looks like metres or inches",
    "repair-out-of-reach": "A recorded repair cannot mend a crack as deep as the one found",
    "repeated-finding": "One inspection that found nothing is listed more than once",
    "inherited-findings": "A detail of a register is credited with the study's own findings",
    "lax-target": "The target is so lax that it looks like a slip",
    "no-time-left": "The findings reach the end of the service life",
    "unread-cell": "A table holds something that could change the answer, and was not used",
    "unknown-duration": "A table does not say over what time its cycles were counted",
}
