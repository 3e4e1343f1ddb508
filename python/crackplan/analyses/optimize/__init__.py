"""Which plan is best?

`space` says which plans are admissible, `scorer` what a precise study makes of them, and `search`
finds the best under any `scores.Scorer`, by `moves` and from the starts that `march` builds.
`tuning` chooses sizes with the plan, `confirm` re-evaluates the winner, `describe` reports around
it, and `command` joins these up.
"""
