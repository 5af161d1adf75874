"""Settings that follow the height, so that one file serves a culture of any size."""

import pytest

from jaxfasc.io.config import layered
from jaxfasc.io.settings import full_settings, job_from

CULTURE = {
    "width": "900um",
    "height": "400um",
    "dx": 1.5,
    "dy": 4,
    "axons": 80,
    "lifetime": "inf",
    "duration": "5 heights",
    "levels": ["0.25 heights", "height"],
}


@pytest.mark.parametrize(("height", "rows"), [("400um", 100), ("0.8mm", 200), (31, 31)])
def test_the_same_axons_grow_to_any_height(height, rows):
    experiment, job = job_from(layered(CULTURE, {"height": height}))
    assert (job.duration, job.levels.tolist()) == (5 * rows, [round(rows / 4), rows])
    assert job.model.birth_rate * job.duration == pytest.approx(80)
    longer = job_from(full_settings(experiment, job) | {"duration": 2 * job.duration})[1]
    assert longer.model == job.model


def test_a_capital_h_is_still_an_hour():
    assert job_from(CULTURE | {"duration": "5H"})[1].duration == 300


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"axons": 501}, "axons is 501 and duration is 500"),
        ({"duration": "many heights"}, "duration is 'many'"),
        ({"duration": "0 heights"}, "duration is 0"),
        ({"duration": "nan heights"}, "duration is nan"),
        ({"height": 0}, "height is 0"),
        ({"levels": "2 heights"}, "200"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(ValueError, match=cause):
        job_from(CULTURE | change)
