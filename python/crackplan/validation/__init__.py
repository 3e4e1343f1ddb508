"""The machinery that reads, checks and edits tables. It knows nothing of cracks."""
