"""Where the leavings of like shafts are lost: python -m experiments.tracks.like_leavings

Sets the fit beside the generator's record, step by step. The cultures are those of twenty with a
like rate of 0.79 of the truth in which every axon is tracked.
"""

from dataclasses import replace

import numpy as np

from experiments.tracks.culture_range import analysis_of, as_tracks, drawn
from experiments.tracks.smooth_culture import film, grow
from jaxfasc.tracks.following.markov import LIKE

SEEDS = range(104_000, 104_020)
NEARBY = np.arange(-3, 6)  # steps about a true leaving, in which the fit may have put it
AGES = {"in a run's first 4 steps": (0, 4), "later": (5, np.inf)}


def steps_of(seed: int) -> np.ndarray:
    """As [quantity, step], for the steps that the fit takes to be beside like shafts alone."""
    _, culture, camera = drawn(seed, adhesive=True)
    rates = {"detach": 0.006, "detach_unlike": 0.025, "attach_unlike": culture.attach}
    grown = grow(replace(culture, axons=140, types=2, **rates))
    rows = film(grown.place, camera, seed)
    analysis = analysis_of([as_tracks(rows, grown.kind)])
    (survey,), steps, runs = analysis.surveys, analysis.steps, analysis.runs
    assert steps and runs
    paths = survey.searched
    axon = np.unique(rows[:, 0].astype(int))[paths.source[paths.axon[steps.node]]]
    minute = np.rint((paths.clock + survey.sample.stems.clock.min()) / 60).astype(int)
    start, end = minute[steps.node], minute[steps.node + 1]

    like = (grown.guide >= 0) & (grown.kind[grown.guide] == grown.kind)
    left = np.cumsum(grown.left & like, axis=0) - (grown.left & like)
    index, follows = np.arange(len(axon)), grown.guide[start, axon] >= 0
    last_free = np.where(~follows, index, index - steps.rank - 1)
    age = index - np.maximum.accumulate(last_free)
    window, is_like = (index[:, None] + NEARBY).clip(0, len(index) - 1), runs.guide == LIKE
    found = [(runs.leaves * chosen)[window].sum(axis=1) for chosen in (is_like, ~is_like)]
    true = left[end, axon] > left[start, axon], like[start, axon] * steps.length
    return np.array([age, *true, runs.followed, *found])[:, is_like]


def main() -> None:
    seeds = [seed for seed in SEEDS if drawn(seed, adhesive=True)[2].tracked == 1]
    age, left, length, followed, as_like, as_other = np.hstack([steps_of(seed) for seed in seeds])
    for name, (youngest, oldest) in AGES.items():
        chosen = (youngest <= age) & (age <= oldest)
        leavings = chosen & (left > 0)
        print(
            f"{name}: of {leavings.sum()} leavings {as_like[leavings].mean():.0%} are found, and "
            f"{as_other[leavings].mean():.0%} more go to mixed bundles or shafts' ends; "
            f"{followed[chosen].sum() / length[chosen].sum():.0%} of the length is found"
        )


if __name__ == "__main__":
    main()
