"""Fits a crack model to its S-N curve, so that both give the same β over time.

`growth_rate` fits the level and the scatter of the growth rate, in milliseconds. `parameters` fits
any keys that the study names. `applied` chooses between them for `calibrate.apply`.
"""
