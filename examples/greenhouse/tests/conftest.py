from pathlib import Path

import pytest

from greenhouse.readings import load_log
from greenhouse.vents import Vents


def pytest_addoption(parser):
    parser.addoption("--sensor", default=None, help="The sensor's device file, such as /dev/ttyUSB0.")


@pytest.fixture(scope="session")
def june_day():
    """Six readings from a hot day, dawn to dusk."""
    return load_log(Path(__file__).parent / "data" / "june-day.csv")


@pytest.fixture
def vents():
    """Closed vents that open above 28 °C."""
    return Vents(limit=28)


@pytest.fixture
def sensor(request):
    """The real sensor's stream of lines. Skips the test unless --sensor names it."""
    device = request.config.getoption("--sensor")
    if device is None:
        pytest.skip("no sensor here; name one with --sensor")
    with open(device, encoding="ascii") as stream:
        yield stream
