from mylib.orders import paid, revenue_by_area


def test_refunds_are_left_out(orders):
    assert sorted(row.id for row in paid(orders).collect()) == [1, 2, 4]


def test_revenue_is_summed_by_area(orders):
    revenue = dict(revenue_by_area(orders).collect())
    assert revenue == {"LS": 2050, "unknown": 99}
