"""What is the best rule for what to do after each finding?

`command` fits the rule, scores it and sets it beside the best fixed plan. `card` reads the work
card off the rule, and `result` holds the answer. The rule itself is in `analyses.rules`.
"""
