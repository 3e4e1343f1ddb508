"""The search for plans, which all analyses that choose inspections share.

| Module | Its job |
|---|---|
| `question`, `space` | What is asked, and which plans are admissible |
| `scores`, `scorer` | Ranks batches of plans on common random numbers |
| `local`, `moves`, `beam` | Local search, its neighbourhood moves, and a beam search |
| `tuning` | Chooses the detectable size and the repair threshold with the plan |
| `confirm` | Evaluates a winner on independent samples |
| `optimum`, `describe`, `result` | The best plan, and what is reported beside it |
| `latest`, `schedule` | The latest inspections that keep the target, and their checks |
"""

from crackplan.analyses.search.latest import latest_plan
from crackplan.analyses.search.optimum import next_inspection, optimum_in
from crackplan.analyses.search.question import posed
from crackplan.analyses.search.result import Optimum
from crackplan.analyses.search.schedule import Schedule, schedule_in
from crackplan.analyses.search.space import calendar_of, inspection_methods, space_of

__all__ = [
    "Optimum",
    "Schedule",
    "calendar_of",
    "inspection_methods",
    "latest_plan",
    "next_inspection",
    "optimum_in",
    "posed",
    "schedule_in",
    "space_of",
]
