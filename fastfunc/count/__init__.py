"""The third stage: labels to fingerprints, by stream, key and window."""
