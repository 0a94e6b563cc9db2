from datetime import datetime

from greenhouse.readings import Reading


def reading(celsius, humidity=60):
    return Reading(datetime(2024, 6, 21, 12), celsius, humidity)


class TestVents:
    def test_open_in_the_heat(self, vents):
        assert vents.update(reading(30))

    def test_open_in_damp_air(self, vents):
        assert vents.update(reading(20, humidity=95))

    def test_stay_open_just_below_the_limit(self, vents):
        vents.update(reading(30))
        assert vents.update(reading(27))


def test_a_hot_day_is_aired_from_noon_to_evening(vents, june_day):
    open_hours = [each.time.hour for each in june_day if vents.update(each)]
    assert open_hours == [12, 15, 18]
