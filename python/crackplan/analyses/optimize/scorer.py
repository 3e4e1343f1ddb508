"""The former home of this name."""

_SIDE_SECONDS = 0.0
