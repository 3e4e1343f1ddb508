//! Backups and simulation of rules that act on findings.
