"""The former home of this name."""

_WORTH_A_DIGIT = 0.0
