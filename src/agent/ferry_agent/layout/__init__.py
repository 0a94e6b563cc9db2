"""Makes the bundled project importable on a target: from its source, or as built and installed."""
