"""The views of a fleet and of a sweep, under the names that the list of views uses."""

from crackplan.report.views.fleet import view as fleet_view
from crackplan.report.views.sweep import view as sweep_view

__all__ = ["fleet_view", "sweep_view"]
