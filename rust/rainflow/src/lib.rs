//! Streaming rainflow counting of stress and strain records.
