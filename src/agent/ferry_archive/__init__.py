"""Runs the tests in a one-file archive. It travels in archives only, never over a connection."""
