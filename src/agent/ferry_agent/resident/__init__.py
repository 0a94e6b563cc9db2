"""Runs pytest inside an interpreter that was there before Ferry, and stays. Its supervisor is a process apart."""
