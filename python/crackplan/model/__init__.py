"""The study as frozen, validated values. These classes and the TOML file are one model."""

from crackplan.model.bounds import Bounds
from crackplan.model.calibrate import Calibrate
from crackplan.model.correlations import Correlation
from crackplan.model.costs import Costs, Target
from crackplan.model.design import Design
from crackplan.model.detail import (
    ConstantGeometry,
    Detail,
    PowerLawGeometry,
    SurfaceCrack,
    TableGeometry,
)
from crackplan.model.distributions import (
    Distribution,
    Exponential,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from crackplan.model.findings import Finding
from crackplan.model.growth import Growth
from crackplan.model.imprecise import Fuzzy, Imprecise, Interval
from crackplan.model.loading import Histogram, Loading, Period, WeibullLoad
from crackplan.model.methods import (
    ExponentialPod,
    LogLogisticPod,
    LognormalPod,
    Method,
    StepPod,
    TablePod,
)
from crackplan.model.optimize import Optimize
from crackplan.model.plan import Periodic, Step
from crackplan.model.playbook import Playbook, SecondInspection
from crackplan.model.repair import Repair, RepairKind
from crackplan.model.report import Report
from crackplan.model.sn_curve import SN, SNCurve
from crackplan.model.structure import RedundantGroup, Structure
from crackplan.model.study import Study
from crackplan.model.tabulated import Tabulated
from crackplan.model.uncertain import group_of as group_of

__all__ = [
    "SN",
    "Bounds",
    "Calibrate",
    "ConstantGeometry",
    "Correlation",
    "Costs",
    "Design",
    "Detail",
    "Distribution",
    "Exponential",
    "ExponentialPod",
    "Finding",
    "Fuzzy",
    "Growth",
    "Gumbel",
    "Histogram",
    "Imprecise",
    "Interval",
    "Loading",
    "LogLogisticPod",
    "Lognormal",
    "LognormalPod",
    "Method",
    "Normal",
    "Optimize",
    "Period",
    "Periodic",
    "Playbook",
    "PowerLawGeometry",
    "RedundantGroup",
    "Repair",
    "RepairKind",
    "Report",
    "SNCurve",
    "SecondInspection",
    "Step",
    "StepPod",
    "Structure",
    "Study",
    "SurfaceCrack",
    "TableGeometry",
    "TablePod",
    "Tabulated",
    "Target",
    "Uniform",
    "Weibull",
    "WeibullLoad",
]
