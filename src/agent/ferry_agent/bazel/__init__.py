"""Runs tests through the Bazel rules that own them. `boot`, `guest` and `relay` run inside the test action."""
