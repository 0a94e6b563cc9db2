"""Warm runs: a standby process imports what the last run did, and hands each import over once it is proven current."""
