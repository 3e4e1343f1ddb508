"""When to go out to a structure, and what to do there.

| Module | Its job |
|---|---|
| `site`, `levels` | The details' banks on one timetable, and what ties a family's together |
| `prices`, `groups` | Prices that separate the details, and the iteration that sets a group's |
| `assessment` | What rules come to on their own banks |
| `dates` | The search for the dates of the campaigns |
| `scheme` | A rule for each detail, and how the details act together |
| `periodic` | The best periodic campaign, as a baseline |
| `planner`, `trials` | Puts these together, and chooses and tunes plans by simulation |
| `advice`, `figures`, `result` | What to do after findings, the simulated figures, and the answer |
| `command` | `plan_campaigns` |
"""
