"""Rules that act on findings, which `policy`, `playbook` and `campaigns` share.

| Module | Its job |
|---|---|
| `timetable` | The dates on which work may be done, and the time grid on which failure is counted |
| `subject` | One detail as the solver sees it: its banks, classes of readings, prices and limits |
| `fitting` | Fits a rule that keeps the detail's target |
| `seen`, `advice` | Reads what was seen, and says what to do next |
| `scoring` | Probabilities and verdicts from independent runs of a rule |
"""

from crackplan.analyses.rules.advice import Advice, Rule, rule_for

__all__ = ["Advice", "Rule", "rule_for"]
