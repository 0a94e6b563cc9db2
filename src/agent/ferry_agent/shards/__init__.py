"""Splits a run into shards, and joins their logs."""
