"""When the roof vents open and close."""

from __future__ import annotations

from dataclasses import dataclass

from greenhouse.readings import Reading

FROST = 4.0
DAMP = 90.0


@dataclass
class Vents:
    """They open above `limit` and close `margin` below it, so that the motor does not hunt."""

    limit: float
    margin: float = 2.0
    is_open: bool = False

    def update(self, reading: Reading) -> bool:
        if reading.celsius <= FROST:
            self.is_open = False
        elif reading.celsius > self.limit or reading.humidity > DAMP:
            self.is_open = True
        elif reading.celsius < self.limit - self.margin:
            self.is_open = False
        return self.is_open
