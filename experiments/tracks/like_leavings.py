"""Where the leavings of like shafts are lost: python -m experiments.tracks.like_leavings

Sets the fit beside the generator's record, step by step, in cultures of two types whose axons are
all tracked. The same cultures are grown with unlike shafts left as seldom as like ones, and sooner.
"""

import numpy as np

from experiments.tracks.culture_range import FRESH, analysis_of, as_tracks, drawn
from experiments.tracks.following import LIKE_RATE, UNLIKE_RATE, two_types
from experiments.tracks.smooth_culture import Grown
from jaxfasc.tracks.following.markov import LIKE

SEEDS = range(FRESH + 5000, FRESH + 5060)
NEARBY = np.arange(-3, 6)  # steps about a true leaving, in which the fit may have put it
YOUNG = 4  # steps of a run


def steps_of(grown: Grown, rows: np.ndarray) -> np.ndarray:
    """As [quantity, step], for the steps that the fit takes to be beside like shafts alone."""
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
    nearby = [(runs.leaves * chosen)[window].sum(axis=1) for chosen in (is_like, ~is_like)]
    true = left[end, axon] > left[start, axon], like[start, axon] * steps.length
    return np.array([age, *true, runs.leaves, runs.followed, *nearby])[:, is_like]


def main() -> None:
    seeds = [seed for seed in SEEDS if drawn(seed, adhesive=True)[2].tracked == 1]
    persistence = np.array([drawn(seed, adhesive=True)[1].persistence for seed in seeds])
    straight = persistence > np.median(persistence)
    for unlike in (LIKE_RATE, UNLIKE_RATE):
        cultures = [steps_of(*each) for each in two_types(seeds, unlike)]
        _, left, length, leaves, followed, *_ = np.transpose([c.sum(axis=1) for c in cultures])
        errors = np.log(leaves / followed * length / left)
        print(
            f"Unlike shafts left at {unlike}, {len(seeds)} cultures: the like rate is "
            f"{np.exp(errors.mean()):.2f} ± {errors.std() / len(seeds) ** 0.5:.2f} of the truth, "
            f"{np.exp(errors[straight].mean()):.2f} in the straighter half and "
            f"{np.exp(errors[~straight].mean()):.2f} in the other"
        )
        age, left, length, _, followed, as_like, as_other = np.hstack(cultures)
        for name, chosen in ((f"first {YOUNG} steps", age <= YOUNG), ("later", age > YOUNG)):
            leavings = chosen & (left > 0)
            print(
                f"  {name}: of {leavings.sum()} leavings {as_like[leavings].mean():.0%} are found, "
                f"and {as_other[leavings].mean():.0%} more go to other shafts or shafts' ends; "
                f"{followed[chosen].sum() / length[chosen].sum():.0%} of the length is found"
            )


if __name__ == "__main__":
    main()
