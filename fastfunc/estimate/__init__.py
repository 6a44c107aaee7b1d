"""The fourth stage: fingerprints to numbers."""
