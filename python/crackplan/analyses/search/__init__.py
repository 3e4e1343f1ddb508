"""The search for plans, which all analyses that choose inspections share.

| Module | Its job |
|---|---|
| `question`, `space` | What is asked, and which plans are admissible |
| `scores`, `scorer` | Ranks batches of plans on common random numbers |
| `local`, `moves`, `beam` | Local search, its neighbourhood moves, and a beam search |
| `tuning` | Chooses the detectable size and the repair threshold with the plan |
| `confirm` | Evaluates a winner on independent samples |
| `optimum`, `describe`, `result` | The best plan, and what is reported beside it |
| `latest` | The latest inspections that keep the target if nothing is found |
"""

from crackplan.analyses.search.optimum import optimum_in
from crackplan.analyses.search.question import posed
from crackplan.analyses.search.result import Optimum
from crackplan.analyses.search.space import calendar_of, inspection_methods, space_of

__all__ = ["Optimum", "calendar_of", "inspection_methods", "optimum_in", "posed", "space_of"]
