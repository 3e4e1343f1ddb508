"""Lowers a study to the Rust engine, and chooses how to sample and when to stop."""
