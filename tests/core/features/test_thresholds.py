import math
import random

import pytest

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.features.thresholds import parse_filter


@pytest.mark.parametrize(
    "text",
    [
        *(
            "100, 500",
            "100 500",
            "100;500",
            "{100, 500}",
            "[500; 100]",
            " 500, 100, 100,",
            "1e2 5E2",
        ),
        *(
            "100:500:400",
            "100 : 600 : 400",
            "100\t500\r\n",
            "100.0, 500.0",
            "100,0; 500,0",
            '"100, 500"',
        ),
        *(
            "\ufeff100,\u00a0500",
            "\uff11\uff10\uff10\uff0c \uff15\uff10\uff10",
            "100,500,100",
            "+100 +500",
        ),
    ],
)
def test_spellings_of_two_areas(text):
    assert parse_filter("area", text).values == (100, 500)


@pytest.mark.parametrize(
    ("attribute", "text", "values", "unit"),
    [
        ("inertia", "0,2; 0,3", (0.2, 0.3), "absolute"),
        ("inertia", "0,2 0,3", (0.2, 0.3), "absolute"),
        ("inertia", "0.2,0.3", (0.2, 0.3), "absolute"),
        ("inertia", "0,25", (0.25,), "absolute"),
        ("inertia", "0.1:0.3:0.1", (0.1, 0.2, 0.3), "absolute"),
        ("std", "1.125", (1.125,), "absolute"),
        ("std", "2,5; 5", (2.5, 5), "absolute"),
        ("std", "20,30,40", (20, 30, 40), "absolute"),
        ("std", "2.5 %", (2.5,), "percent"),
        ("std", "2,5%:7,5%:2,5%", (2.5, 5, 7.5), "percent"),
        ("area", "25,50", (25, 50), "absolute"),
        ("area", "100,500,1000,5000", (100, 500, 1000, 5000), "absolute"),
        ("area", "50:500:50", tuple(range(50, 501, 50)), "absolute"),
        ("area", " AUTO ", (0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.98), "auto"),
    ],
)
def test_other_spellings(attribute, text, values, unit):
    parsed = parse_filter(attribute, text)
    assert (parsed.values, parsed.unit) == (values, unit)


@pytest.mark.parametrize("text", [None, "", " ", "none", "None", "{}"])
def test_nothing_leaves_the_attribute_out(text):
    assert parse_filter("std", text) is None


@pytest.mark.parametrize(
    ("attribute", "text", "message"),
    [
        ("area", "1,000", r"could mean \{1\} or \{1000\}"),
        ("area", "1.000", r"could mean \{1\} or \{1000\}"),
        ("area", "100,500", r"could mean \{100; 500\} or \{100500\}"),
        ("area", "1,000; 5,000", "ambiguous"),
        ("area", "1,000,000", "thousands separators"),
        ("area", "10\u202f500", "thousands separators"),
        ("area", "1 000", "'000' is not a number"),
        ("std", "2,5", r"could mean \{2; 5\} or \{2.5\}"),
        ("area", "1:1e9:1", "limit is 100"),
        ("area", "1:60:1 61:120:1", "limit is 100"),
        ("area", "500:50:50", "rising range"),
        ("area", "50:500", "rising range"),
        ("area", "50:100:500", "step"),
        ("area", "1:5:0", "above 0"),
        ("area", "-5", "above 0"),
        ("area", "nan", "not a number"),
        ("area", "100, big", "AREA thresholds '100, big': 'big' is not"),
        ("area", "5%", "standard deviation"),
        ("std", "5%, 10", "all numbers are percentages"),
        ("area", ";;", "no number"),
    ],
)
def test_refusals_name_the_cause(attribute, text, message):
    with pytest.raises(ProfileError, match=message):
        parse_filter(attribute, text)


def test_any_text_is_read_or_refused():
    generator, read = random.Random(0), 0
    pieces = [*"0123456789" * 3, *",,;;::..  %{}-+e_'\n\u00b2\u0663", "e99", "e-99", "auto", "000"]
    for _ in range(20_000):
        text = "".join(generator.choices(pieces, k=generator.randint(1, 9)))
        try:
            parsed = parse_filter(generator.choice(["area", "std"]), text, generator.random() < 0.2)
        except ProfileError:
            continue
        if parsed:
            read += 1
            assert all(0 < value < math.inf for value in parsed.values), text
            assert len(set(parsed.values)) == len(parsed.values) <= 100, text
    assert read > 2000
