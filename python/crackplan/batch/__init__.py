"""`fleet` and `sweep`: many studies, executors, resuming."""
