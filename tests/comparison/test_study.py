"""Verdicts on drawn values, against SciPy's tests and the truth."""

import json

import numpy as np
import pytest
from scipy import stats

import jaxfasc
from experiments.comparison import ALIKE, UNLIKE, shares
from jaxfasc.comparison.interval import Interval
from jaxfasc.comparison.replicates import FieldOfView, Measurand, Reading
from jaxfasc.comparison.reporting import dish_table, methods
from jaxfasc.comparison.study import compare, reference_among

SIZE = [Measurand("size", "bundle size")]
CONTROL, DRUG = [1.0, 1.3, 0.9, 1.1], [1.5, 2.9, 1.2, 1.9]


def dishes(condition, values, days=None, error=1e-6, shared=0):
    return [
        FieldOfView(f"{condition}{n}", condition, {"size": Reading(v, error, 1, shared)}, day=day)
        for n, (v, day) in enumerate(zip(values, days or [None] * len(values), strict=True))
    ]


def verdict(*groups):
    return compare([field for group in groups for field in group], SIZE).verdicts[0]


def assert_is(found, test):
    assert found.p == pytest.approx(test.pvalue)
    assert np.log(found.effects["size"].ratio[1:]) == pytest.approx(test.confidence_interval())


@pytest.mark.parametrize("days", [None, "aaaa"])
def test_with_no_days_or_one_the_test_is_welchs(days):
    found = verdict(dishes("drug", DRUG, days), dishes("control", CONTROL, days))
    assert_is(found, stats.ttest_ind(np.log(DRUG), np.log(CONTROL), equal_var=False))


@pytest.mark.quick
def test_days_pair_the_dishes():
    found = verdict(dishes("control", CONTROL, "abcd"), dishes("drug", DRUG[::-1], "dcba"))
    assert_is(found, stats.ttest_rel(np.log(DRUG), np.log(CONTROL)))
    assert found.paired_days == 4


def test_days_that_are_not_shared_are_the_replicates():
    found = verdict(dishes("control", CONTROL, "aabb"), dishes("drug", DRUG, "ccdd"))
    by_day = (np.log(values).reshape(2, 2).mean(axis=1) for values in (DRUG, CONTROL))
    assert found.p >= 0.999 * stats.ttest_ind(*by_day).pvalue


def test_a_day_for_each_condition_gives_no_verdict():
    found = verdict(dishes("control", CONTROL, "aaaa"), dishes("drug", DRUG, "bbbb"))
    assert found.different is None and "grow both on each day" in str(found)


def test_a_mean_has_students_interval():
    mean = compare(dishes(None, DRUG), SIZE).mean("", "size")
    expected = stats.ttest_1samp(np.log(DRUG), 0).confidence_interval()
    assert np.log(mean[1:]) == pytest.approx(expected)


@pytest.mark.parametrize("controls", [1, 3])
def test_fields_of_one_dish_give_a_ratio_and_no_verdict(controls):
    fields = dishes("control", [1.0] * controls) + [
        FieldOfView(None, "drug", {"size": Reading(value, 0.01, weight)}, "A")
        for value, weight in [(2, 3), (6, 1), (np.nan, 1)]
    ]
    study = compare(fields, SIZE)
    (found,) = study.verdicts
    assert (found.different, found.p) == (None, None)
    assert found.effects["size"].ratio.estimate == pytest.approx(3)
    assert "only one dish for" in next(study.notes())


def test_a_caller_pools_a_dish_itself():
    fields = [FieldOfView(None, "c", {}, dish, day) for dish, day in ["A1", "B1", "A1", "A2"]]
    study = compare(fields, SIZE, lambda numbers: {"size": Reading(sum(numbers), 0.1)})
    assert [dish.fields for dish in study.dishes] == [(0, 2), (1,), (3,)]
    assert [dish.readings["size"].value for dish in study.dishes] == [2, 1, 3]


@pytest.mark.parametrize(("error", "shared", "variance"), [(0.2, 0, 0.0125), (1e-6, 0.1, 0.02)])
def test_dishes_that_agree_by_luck_keep_their_errors(error, shared, variance):
    groups = (dishes(n, [v] * 4, error=error, shared=shared) for n, v in [("wt", 1), ("ko", 2)])
    high = verdict(*groups).effects["size"].ratio.high
    assert np.log(high / 2) == pytest.approx(1.96 * variance**0.5, rel=1e-3)


def test_a_shared_error_does_not_make_three_pairs_pass_for_many():
    random, studies, shared = np.random.default_rng(0), 1500, 0.1

    def drawn(condition):
        logs = random.normal(0, shared) + random.normal(0, 0.4, 3)
        return dishes(condition, np.exp(logs), "abc", shared=shared)

    false = sum(verdict(drawn("control"), drawn("drug")).different for _ in range(studies))
    assert false <= stats.binom.ppf(0.99, studies, 0.05)


@pytest.mark.parametrize("error", [0, 0.01])
def test_zeros_differ_from_values_and_not_from_zeros(error):
    nothing = dishes("drug", [0] * 4, error=error)
    lower = verdict(dishes("control", CONTROL), nothing)
    higher = verdict(nothing, dishes("other", CONTROL))
    neither = verdict(dishes("control", [0] * 4, error=3 * error), nothing)
    assert "is lower in drug" in str(lower) and "is higher in other" in str(higher)
    assert lower.effects["size"].ratio[:2] == (0, 0)
    assert neither.different is False and "Nothing is ruled out" in str(neither)
    json.dumps([each.as_dict() for each in (lower, higher, neither)], allow_nan=False)


@pytest.mark.parametrize("odd", [Reading(0, 0.01), Reading(30, 30), None])
def test_one_odd_dish_changes_nothing_and_is_named(odd):
    fields = dishes("control", CONTROL, error=0.01) + dishes("drug", DRUG, error=0.01)
    study = compare([*fields, FieldOfView("odd one", "control", {"size": odd})], SIZE)
    assert study.verdicts[0].p == verdict(fields).p
    assert "odd one" in next(study.notes()) and "odd one" in methods(study, "", {})
    assert [row[-1] for row in dish_table(study) if row[2] == "odd one"] == [False]


def test_the_dishes_advised_show_a_twofold_change_in_four_studies_of_five():
    values = np.exp(0.6 * stats.zscore([1, 2, 3, 4], ddof=1))
    found = verdict(dishes("control", values), dishes("drug", values))

    def power(count):
        freedom, shift = 2 * count - 2, np.log(2) / 0.6 * np.sqrt(count / 2)
        return stats.nct.sf(stats.t.ppf(0.975, freedom), freedom, shift)

    needed = found.dishes_needed("size")
    assert power(needed - 1) < 0.8 < power(needed)
    assert f"About {needed} dishes" in str(found) and "below 0.35 or above 2.82" in str(found)


def test_more_dishes_cut_a_shared_error_that_does_not_last():
    fields = [*dishes("control", CONTROL, shared=0.3), *dishes("drug", CONTROL, shared=0.3)]
    lasting, fading = (
        compare(fields, [Measurand("size", "bundle size", lasting_error=error)]).verdicts[0]
        for error in (0.3, 0.0)
    )
    # A twofold change is 2.8 errors at 0.25. Four dishes give 0.44, so it takes 4 (0.44 / 0.25)².
    assert lasting.dishes_needed("size") is None and fading.dishes_needed("size") == 13


def test_thousands_have_no_exponent():
    assert str(Interval(2091.0, 0.012345, 54321.0)) == "2,090, 95% interval 0.0123 to 54,300"


def test_the_methods_give_the_version_the_settings_and_each_n():
    fields = [
        FieldOfView(None, condition, {"size": Reading(1 + n, 0.1)}, "A", day, {"axons": 500})
        for condition in ("drug", "Wild type")
        for n, day in enumerate("1122")
    ]
    text = methods(compare(fields, SIZE), "Sizes were read.", {"pixel size": "1 µm", "blur": None})
    assert f"jaxfasc {jaxfasc.__version__}. Sizes were read. Settings: pixel size 1 µm." in text
    assert "drug, 2 dishes on 2 days (4 fields, 2,000 axons)" in text
    assert "compared with Wild type" in text
    assert reference_among(["b", "a"]) == "b"


@pytest.mark.parametrize(
    "design", ["4 against 4, scatter 0.6 and 0.05", "2 that scatter 0.6, against 6"]
)
def test_like_conditions_seldom_differ(design):
    assert shares(ALIKE[design], 200, 0)[0] * 200 <= stats.binom.ppf(0.99, 200, 0.05)


@pytest.mark.parametrize(
    ("design", "least"),
    [
        ("leaving 2.5 times, 2 days of 2 + 2", 0.8),
        ("joining a quarter, a control has none", 0.8),
        ("abolished, a control has no following", 1),
    ],
)
def test_a_change_is_found_with_its_cause(design, least):
    assert shares(UNLIKE[design], 50, 0)[1] >= least
