"""The former home of these names."""

from crackplan.analyses.optimize import optimize
from crackplan.analyses.search import next_inspection

__all__ = ["next_inspection", "optimize"]
