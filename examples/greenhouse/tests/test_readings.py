import pytest

from greenhouse.readings import parse_reading, parse_temperature


@pytest.mark.parametrize(("text", "celsius"), [("21.5C", 21.5), ("-3c", -3), ("70F", 21.1)])
def test_temperatures_become_celsius(text, celsius):
    assert parse_temperature(text) == celsius


def test_a_temperature_needs_its_unit():
    with pytest.raises(ValueError, match="must end in C or F"):
        parse_temperature("21")


@pytest.mark.xfail(reason="the newer sensors' degree sign is not read yet", raises=ValueError)
def test_a_degree_sign_is_allowed():
    assert parse_temperature("21°C") == 21


def test_the_afternoon_is_hottest(june_day):
    hottest = max(june_day, key=lambda reading: reading.celsius)
    assert hottest.time.hour == 15


@pytest.mark.hardware
def test_the_sensor_reads_room_temperature(sensor):
    assert 10 < parse_reading(sensor.readline()).celsius < 35
