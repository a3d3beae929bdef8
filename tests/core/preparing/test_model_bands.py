from datetime import date

import pytest

from attributeprofiles.core.errors import ProfileError
from attributeprofiles.core.preparing.model_bands import matching_bands
from attributeprofiles.core.preparing.timeline import band_names, choose_steps


def series(first, last):
    return band_names(["ndvi"], choose_steps([first, last], 1, "series", 30, None))


def test_the_advised_period_is_one_that_the_scenes_span():
    trained = dict(enumerate(series(date(2016, 1, 7), date(2016, 12, 22))))
    with pytest.raises(ProfileError, match="STEP=30 and PERIOD=2016-01-01/2016-12-26"):
        matching_bands(trained, series(date(2015, 7, 11), date(2017, 3, 22)))
