"""The side of the agent that shares a process with the tests."""
