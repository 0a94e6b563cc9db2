"""The sensor's log: one line of time, temperature and humidity per reading."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path


@dataclass(frozen=True)
class Reading:
    time: datetime
    celsius: float
    humidity: float


def parse_temperature(text: str) -> float:
    """Degrees Celsius from text such as `21.5C` or `70F`."""
    value, unit = text[:-1], text[-1:].upper()
    if unit == "C":
        return float(value)
    if unit == "F":
        return round((float(value) - 32) * 5 / 9, 1)
    raise ValueError(f"{text!r} must end in C or F")


def parse_reading(line: str) -> Reading:
    time, temperature, humidity = line.strip().split(",")
    if not 0 <= float(humidity) <= 100:
        raise ValueError(f"a humidity of {humidity}% is impossible")
    return Reading(datetime.fromisoformat(time), parse_temperature(temperature), float(humidity))


def load_log(path: Path) -> list[Reading]:
    _header, *lines = path.read_text(encoding="utf-8").splitlines()
    return [parse_reading(line) for line in lines]
