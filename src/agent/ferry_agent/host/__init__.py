"""The side of the agent that never imports pytest or project code."""
