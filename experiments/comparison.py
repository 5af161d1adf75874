"""How often conditions are called different: python -m experiments.comparison

The dishes' values are drawn, so this tries the statistics alone, and no way of measuring.
"""

from dataclasses import dataclass

import click
import numpy as np

from jaxfasc.comparison.replicates import FieldOfView, Measurand, Reading
from jaxfasc.comparison.study import compare
from jaxfasc.comparison.verdict import Verdict

MEASURES = (Measurand("rate", "rate of leaving"), Measurand("joining", "chance of joining"))
USUAL_RATE = 0.01  # leavings a µm
USUAL_JOINING = 0.6
FALSE_JOINING = 0.01  # the chance that is read in a dish with no following


@dataclass(frozen=True)
class Arm:
    """The dishes of one condition.

    Attributes:
        days: Of each dish; None for a day of its own that is not recorded.
        rate, joining: Over the usual ones.
        scatter: The s.d. of a dish's log, in each measure.
        meetings: Of a cone with a shaft, in one field.
        failed: How many of the dishes have no following.
    """

    days: tuple[int | None, ...] = (None,) * 4
    rate: float = 1
    joining: float = 1
    scatter: float = 0.2
    meetings: int = 200
    fields: int = 1
    failed: int = 0


@dataclass(frozen=True)
class Design:
    treated: Arm
    control: Arm
    between_days: float = 0  # the s.d. of a day's log


def drawn(design: Design, random: np.random.Generator) -> Verdict:
    day_effects = random.normal(0, design.between_days, (10, len(MEASURES)))
    fields = []
    for name, arm in (("control", design.control), ("treated", design.treated)):
        for dish, day in enumerate(arm.days):
            logs = random.normal(0, arm.scatter, len(MEASURES))
            rate, joining = np.exp(logs if day is None else logs + day_effects[day])
            rate *= USUAL_RATE * arm.rate
            joining *= USUAL_JOINING * arm.joining * (dish >= arm.failed)
            for _ in range(arm.fields):
                readings = {"joining": _counted(joining or FALSE_JOINING, arm.meetings, random)}
                if joining:  # a run lasts until the cone leaves, or for about 200 µm
                    followed = arm.meetings * joining / (rate + 1 / 200)
                    readings["rate"] = _counted(rate, followed, random)
                label = None if day is None else str(day)
                fields.append(FieldOfView(None, name, readings, str(dish), label))
    return compare(fields, MEASURES).verdicts[0]


def _counted(rate: float, exposure: float, random: np.random.Generator) -> Reading:
    events = random.poisson(rate * exposure)
    return Reading(events / exposure, max(events, 1) ** 0.5 / exposure, exposure)


def _dishes(count: int) -> tuple[None, ...]:
    return (None,) * count


PAIRS = (0, 1, 2, 3)
ALIKE = {
    "4 against 4": Design(Arm(), Arm()),
    "4 against 4, no scatter": Design(Arm(scatter=0), Arm(scatter=0)),
    "4 against 4, scatter 0.6": Design(Arm(scatter=0.6), Arm(scatter=0.6)),
    "4 against 4, scatter 0.6 and 0.05": Design(Arm(scatter=0.6), Arm(scatter=0.05)),
    "3 that scatter 0.6, against 8": Design(Arm(_dishes(3), scatter=0.6), Arm(_dishes(8))),
    "2 that scatter 0.6, against 6": Design(Arm(_dishes(2), scatter=0.6), Arm(_dishes(6))),
    "3 dishes of 5 fields": Design(Arm(_dishes(3), fields=5), Arm(_dishes(3), fields=5)),
    "30 meetings against 600": Design(Arm(meetings=30), Arm(meetings=600)),
    "one dish has no following": Design(Arm(failed=1), Arm()),
    "none has, 60 meetings against 600": Design(
        Arm(joining=0, meetings=60), Arm(joining=0, meetings=600)
    ),
    "4 pairs": Design(Arm(PAIRS), Arm(PAIRS), 0.5),
    "3 pairs and 2 odd dishes": Design(Arm(PAIRS), Arm((0, 1, 2, 4)), 0.5),
    "1 pair and 6 odd dishes": Design(Arm(PAIRS), Arm((0, 4, 5, 6)), 0.5),
    "2 days, 3 + 1 and 1 + 3 dishes": Design(Arm((0, 0, 0, 1)), Arm((0, 1, 1, 1)), 0.5),
    "2 days each, none shared": Design(Arm((0, 0, 1, 1)), Arm((2, 2, 3, 3)), 0.5),
}
UNLIKE = {
    "leaving 2.5 times": Design(Arm(rate=2.5), Arm()),
    "leaving 2.5 times, scatter 0.3": Design(Arm(rate=2.5, scatter=0.3), Arm(scatter=0.3)),
    "leaving 2.5 times, a control has no following": Design(Arm(rate=2.5), Arm(failed=1)),
    "leaving 2.5 times, 4 pairs": Design(Arm(PAIRS, rate=2.5), Arm(PAIRS), 0.5),
    "leaving 2.5 times, 3 pairs and 2 odd dishes": Design(
        Arm(PAIRS, rate=2.5), Arm((0, 1, 2, 4)), 0.5
    ),
    "leaving 2.5 times, 2 days of 2 + 2": Design(
        Arm((0, 0, 1, 1), rate=2.5), Arm((0, 0, 1, 1)), 0.5
    ),
    "joining a quarter": Design(Arm(joining=0.25), Arm()),
    "joining a quarter, scatter 0.3": Design(Arm(joining=0.25, scatter=0.3), Arm(scatter=0.3)),
    "joining a quarter, a treated dish has no following": Design(
        Arm(joining=0.25, failed=1), Arm()
    ),
    "joining a quarter, two have none": Design(Arm(joining=0.25, failed=2), Arm()),
    "joining a quarter, a control has none": Design(Arm(joining=0.25), Arm(failed=1)),
    "abolished": Design(Arm(joining=0), Arm()),
    "abolished, scatter 0.6": Design(Arm(joining=0), Arm(scatter=0.6)),
    "abolished, a control has no following": Design(Arm(joining=0), Arm(failed=1)),
    "abolished, 4 pairs": Design(Arm(PAIRS, joining=0), Arm(PAIRS), 0.5),
}


def shares(design: Design, studies: int, seed: int) -> tuple[float, float]:
    """Of the studies: those called different, and those that name the true cause and no other."""
    random = np.random.default_rng(seed)
    cause = [each.key for each in MEASURES if getattr(design.treated, each.key) != 1]
    verdicts = [drawn(design, random) for _ in range(studies)]
    different = sum(bool(verdict.different) for verdict in verdicts)
    return different / studies, sum(verdict.differing == cause for verdict in verdicts) / studies


@click.command(help=__doc__)
@click.option("--studies", default=1000, show_default=True, help="For each row.")
@click.option("--seed", default=100, show_default=True, help="The rules were fixed on lower ones.")
def main(studies: int, seed: int) -> None:
    for row, (name, design) in enumerate((ALIKE | UNLIKE).items()):
        different, rightly = shares(design, studies, 100 * seed + row)
        cause = f", {rightly:.1%} with the right cause alone" if name in UNLIKE else ""
        click.echo(f"{name}: {different:.1%} different{cause}")


if __name__ == "__main__":
    main()
