"""Ferry's agent. `host` talks to Ferry and supervises runs; `session` runs inside pytest."""
