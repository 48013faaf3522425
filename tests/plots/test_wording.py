from math import inf, nan

import pytest

from qc_core.campaign.report.wording import goodness, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.23012, 0.00123, "0.2301(12)"),
        (-0.68455, 0.0308, "-0.685(31)"),
        (0.5, 0.00996, "0.500(10)"),
        (5.978, 0.138, "5.98(14)"),
        (21.01, 1.82, "21.0(1.8)"),
        (1234.5, 456, "1230(460)"),
        (-0.00001, 0.02, "0.000(20)"),
        (0.999999995, 1e-9, "1"),
        (-1e-17, 0, "0"),
        (0.25, nan, "0.25(?)"),
        (0.25, inf, "0.25(?)"),
        (nan, 0.1, "–"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert with_error(value, error) == text


def test_goodness_keeps_the_degrees_of_freedom():
    assert [goodness(3.04, 2), goodness(250.4, 1), goodness(nan, 1)] == ["3.0/2", "250/1", "–"]
