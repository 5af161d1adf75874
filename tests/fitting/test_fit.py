"""Fits of a small system, for which an independent simulator gave the values below."""

import dataclasses

import numpy as np
import pytest

import jaxfasc as jf
from experiments.fitting.cultures import TINY, TINY_DURATION, dishes, tables
from jaxfasc.fitting import ensemble_sizes
from tests.helpers import compilations

# (value, standard error) by E_h
RATES = {-1.0: (0.011166, 2e-5), 0.0: (0.063289, 6.8e-5)}
SIZE_AT_MINUS_ONE = (4.9917, 0.012)
TWO_TYPES = dataclasses.replace(TINY, types=2)


def fit(data, model=TINY, **options):
    return jf.fit(model, data, duration=TINY_DURATION, progress=False, **options)


def synthetic(e_h, *kinds, seed=0):
    return tables(TINY, dishes(TINY, jf.Adhesion(e_h), TINY_DURATION, 12, seed), kinds)


def assert_holds(estimate, truth, widest):
    """Within one and a half times the 95% interval, or three standard errors."""
    value, low, high = estimate
    assert low < value < high < low + widest
    assert 1.5 * (low - value) < truth - value < 1.5 * (high - value)


def notes(result):
    return " ".join(result.notes)


@pytest.mark.parametrize("start", [-0.1, -8.0, 6.0])
def test_any_start_reaches_the_energy_of_an_independent_rate(start):
    result = fit({"detachment_rate": RATES[-1.0]}, start=jf.Adhesion(start), effort=0.4)
    assert result.converged and result.rule == "metropolis"
    assert result.path[0].energies == (start,)
    assert_holds(result.e_h, -1.0, 0.05)


def test_intervals_are_neither_too_narrow_nor_too_wide():
    """Errors over half-widths have a spread of 1 / 1.96; a Poisson interval would give over 1."""
    (first,) = synthetic(-1.0, "counts")
    fit(first)
    errors = []
    with compilations() as compiled:
        for seed in range(40):
            (counts,) = synthetic(-1.0, "counts", seed=seed)
            one_dish = jf.DetachmentCounts(counts.attached_length[0], counts.detachments[0])
            value, low, high = fit(one_dish if seed % 2 else counts, seed=seed, effort=0.3).e_h
            errors.append((value + 1) / ((high - low) / 2))
    assert 0.33 < np.sqrt(np.mean(np.square(errors))) < 0.68
    assert not compiled


def test_runs_and_sizes_agree_with_the_truth_and_each_check_can_fail():
    runs, sizes = synthetic(-1.0, "runs", "sizes")
    result = fit([runs, sizes], start=jf.Adhesion(-8.0))
    assert_holds(result.e_h, -1.0, 0.25)
    assert result.describes_data and len(result.checks) == 4

    (other_sizes,) = synthetic(-0.1, "sizes")
    discordant = fit([runs, other_sizes])
    assert discordant.describes_data is False and "fails a check" in notes(discordant)
    assert discordant.checks[0].p_value < 0.01 / len(discordant.checks)

    alike = jf.Runs(np.full(len(runs), runs.length.mean()), runs.detached, runs.sample)
    p_values = dict(fit([alike, sizes]).checks)
    assert p_values["the runs have the model's distribution of lengths"] < 1e-4


def test_a_size_alone_leaves_the_plateau_or_gives_a_bound_or_is_out_of_reach():
    found = fit({"fascicle_size": SIZE_AT_MINUS_ONE}, start=jf.Adhesion(-8.0), effort=0.3)
    assert_holds(found.e_h, -1.0, 0.4)

    # At zero temperature the size is 6.47.
    bounded = fit({"fascicle_size": (6.5, 0.3)}, effort=0.3)
    assert bounded.e_h.low is None and -4 < bounded.e_h.high < -1.2
    beyond = fit(jf.Target("fascicle_size", 12, error=0.3), effort=0.1)
    assert (beyond.status, beyond.converged, beyond.e_h) == ("unreachable", False, (None,) * 3)
    assert "No energy reaches" in str(beyond)


def test_counts_by_size_need_not_be_a_fair_sample():
    (table,) = synthetic(-1.0, "by-size")
    pairs = table.fascicle_size == 1
    columns = (table.attached_length, table.detachments, table.sample, table.fascicle_size)
    assert_holds(fit(jf.DetachmentCounts(*(c[pairs] for c in columns))).e_h, -1.0, 0.3)


def test_both_energies_from_an_independent_simulator_with_repulsion():
    targets = {"detachment_rate": (0.017835, 2.8e-5), "purity": (0.89073, 0.0012)}
    result = fit(targets, TWO_TYPES, free="e_h,e_o", effort=0.2)
    assert result.converged
    assert_holds(result.e_h, -2.0, 0.4)
    assert_holds(result.e_o, 0.5, 0.5)


def test_entries_of_a_matrix_between_walls():
    model = dataclasses.replace(TWO_TYPES, frequencies=(2, 1), boundary="channel", rule="heat-bath")
    truth, lengths = jf.Adhesion(matrix=[[-1.0, -0.2], [-0.2, -2.0]]), np.array([60_000, 30_000])

    def by_type(counts):
        return jf.DetachmentCounts(lengths, counts, cone_type=[0, 1], sample=["all", "all"])

    # Too many are free, so this only simulates the start.
    everything = fit(by_type([1, 1]), model, start=truth, seed=1)
    assert everything.status == "undetermined" and len(everything.energies) == 4
    assert "2 independent numbers for 4 energies" in notes(everything)

    table = by_type(np.round(everything.comparisons[0].predicted * lengths))
    start = jf.Adhesion(matrix=[[-4, -0.2], [-0.2, -0.5]])
    result = fit(table, model, start=start, free=["e_0_0", "e_1_1"], effort=0.4)
    assert_holds(result.energies["e_0_0"], -1.0, 0.3)
    assert_holds(result.energies["e_1_1"], -2.0, 2.0)
    assert result.adhesion.matrix[0, 1] == -0.2


@pytest.mark.quick
def test_no_detachments_give_a_bound_at_about_three_expected():
    result = fit(jf.DetachmentCounts([800, 700], [0, 0]))
    assert (result.status, result.converged) == ("bounded", False)
    assert result.e_h[:2] == (None, None) and "No detachment was seen" in notes(result)
    three, nine = (fit({"detachment_rate": n / 1500}, effort=0.1).e_h.estimate for n in (3, 9))
    assert three < result.e_h.high < nine


def test_a_rate_above_the_peak_is_out_of_reach():
    result = fit(jf.DetachmentCounts(5000, 1500))
    assert result.status == "unreachable" and result.describes_data is False


def test_two_energies_with_one_rate_are_both_in_the_interval_unless_lengths_decide():
    (counts,) = synthetic(2.0, "counts")
    whole_dishes = fit(counts)
    assert_holds(whole_dishes.e_h, 2.0, 4)
    assert "each sample is one whole dish" in notes(whole_dishes)
    pooled = fit(jf.DetachmentCounts(counts.attached_length.sum(), counts.detachments.sum()))
    assert pooled.e_h.low < 0.2 and pooled.e_h.high > 1.8
    assert "cannot tell" in notes(pooled) and "Unless it pools several dishes" in notes(pooled)


def test_samples_that_vary_more_than_the_model_widen_the_interval():
    (counts,) = synthetic(-1.0, "counts")
    uneven = np.round(counts.detachments * np.resize([0.3, 1.7], 12))
    plain, wide = (
        fit(jf.DetachmentCounts(counts.attached_length, d)) for d in (counts.detachments, uneven)
    )
    assert plain.describes_data and wide.describes_data is False
    assert wide.e_h.high - wide.e_h.low > 2 * (plain.e_h.high - plain.e_h.low)


def test_the_same_data_twice_count_once_and_a_seed_gives_one_fit():
    (counts,) = synthetic(-1.0, "counts")
    once, twice = fit(counts), fit([counts, counts])
    assert twice.e_h == once.e_h != fit(counts, seed=1).e_h
    assert "counted once" in notes(twice)


def test_a_descent_that_is_cut_short_says_so(monkeypatch):
    """One step in each stage leaves it at one of its starts, none of which is near."""
    stage = ensemble_sizes.Stage
    monkeypatch.setattr(
        ensemble_sizes, "Stage", lambda *a, **k: stage(*a, **k)._replace(most_steps=1)
    )
    result = fit({"detachment_rate": 0.02}, effort=0.1)
    assert (result.status, result.e_h[1:]) == ("not converged", (None, None))
    assert "NOT converged" in str(result)


def test_an_energy_that_never_acts_is_not_determined():
    result = fit({"detachment_rate": RATES[-1.0]}, free=["e_h", "e_o"], effort=0.1)
    assert result.e_o == (None, None, None) and "never meet" in notes(result)
    assert_holds(result.e_h, -1.0, 0.1)


COUNTS = jf.DetachmentCounts(1000, 10)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "give tables"),
        ("counts.csv", {}, "read_observations"),
        ({"rate": 0.1}, {}, "unknown target 'rate'"),
        ({"detachment_rate": 0}, {}, "above 0 and below 1"),
        ({"fascicle_size": (3, -1)}, {}, "error is -1"),
        (jf.Purities([60], [0.5]), {}, "one type of axon"),
        (jf.FascicleSizes([61], [2]), {}, "no axon reaches"),
        (jf.DetachmentCounts(100, 1, cone_type=1), {}, "cone_type 1, which is never born"),
        (COUNTS, {"free": "e_o"}, "cannot be determined"),
        (COUNTS, {"free": "e_x"}, "choose from e_h, e_o"),
        (COUNTS, {"free": "e_0_1"}, "types is 1"),
        (COUNTS, {"free": "e_h,e_0_0"}, "overlap"),
        (COUNTS, {"free": ""}, "names no energy"),
        (COUNTS, {"free": "matrix", "model": jf.Model(types=4096)}, "the limit of 1,024"),
        (COUNTS, {"effort": 0}, "effort is 0"),
        (COUNTS, {"model": dataclasses.replace(TINY, rule="zero-temperature")}, "no gradient"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        fit(data, **options)
