import pytest
from mylib.postcodes import area_of


@pytest.mark.parametrize(("postcode", "area"), [("SW1A 1AA", "SW"), ("m11ae", "M")])
def test_area(postcode, area):
    assert area_of(postcode) == area
