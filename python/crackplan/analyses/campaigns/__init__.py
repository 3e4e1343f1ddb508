"""When to go out to a structure, and what to do there.

| Module | Its job |
|---|---|
| `site`, `levels` | The details' banks on one timetable, and what ties the banks of a family together |
| `prices` | What a group's risk costs each of its members |
| `dates` | The search for the dates of the campaigns |
| `periodic` | The best periodic campaign, as a baseline |
| `planner` | Puts these together, and chooses among plans by simulation |
| `advice`, `figures`, `result` | What to do after findings, the simulated figures, and the answer |
| `command` | `plan_campaigns` |
"""
