//! Sums over the details of a structure that share inputs.
