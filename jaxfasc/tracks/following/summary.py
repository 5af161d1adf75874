"""Whether and how cones follow shafts in one or more dishes, and the energy that this implies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from jaxfasc.comparison.interval import Interval
from jaxfasc.confidence import SIGNIFICANCE
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.theory import pair_energy
from jaxfasc.tracks.following.paths import STRIDE
from jaxfasc.tracks.random_effects import Count, pooled_rate

METHOD_ERROR = 0.1  # in the log of the rate: how far the method strays between kinds of culture
JOINING_ERROR = 0.1  # the same for the chance of joining
_FASTEST_PAIR = 1 / 3  # detachments a row, at infinite repulsion


@dataclass(frozen=True)
class Following:
    """What is None was not measured, because no following was detected or the tracing is still.

    Attributes:
        p: Of so much length beside older shafts, if cones ignored them.
        over_chance: That length, over its chance level.
        counts: Of each sample: the leavings, and the µm followed along bundles of any size.
        single_shaft_counts: The same, with the length weighted down to single shafts.
        joining_counts: The joinings, and the times that a free cone came into contact.
        single_shaft_error, joining_error: The standard errors of the logs that the samples share,
            and that their scatter therefore does not show.
        bundle_slope: By which the log of the rate falls with a second shaft, and with a third.
        followed_share: Of all length grown.
        like, unlike: With types, the same for shafts of the cone's own type and of others.
        withheld: Why the data can give no verdict. Then there is no `p` either.
    """

    p: float | None
    over_chance: float | None
    counts: tuple[Count, ...] = ()
    single_shaft_counts: tuple[Count, ...] = ()
    joining_counts: tuple[Count, ...] = ()
    single_shaft_error: float = METHOD_ERROR
    joining_error: float = JOINING_ERROR
    bundle_slope: Interval = Interval()  # noqa: RUF009 (it is immutable)
    followed_share: float | None = None
    like: "Following | None" = None
    unlike: "Following | None" = None
    withheld: str | None = None

    @property
    def detected(self) -> bool | None:
        return None if self.p is None else self.p < SIGNIFICANCE

    @property
    def detachment_rate(self) -> Interval:
        """Per µm followed. There is none if all the runs together may be shorter than a step."""
        if (pooled_rate([_total(self.counts)], METHOD_ERROR).high or 0) > 1 / STRIDE:
            return Interval()
        return pooled_rate(self.counts, METHOD_ERROR)

    @property
    def single_shaft_rate(self) -> Interval:
        """Of leaving, per µm followed along one shaft alone. It does not depend on density."""
        return pooled_rate(self.single_shaft_counts, self.single_shaft_error)

    @property
    def joining_chance(self) -> float | None:
        """Joinings for each time that a free cone comes into contact with a shaft."""
        joinings, meetings = _total(self.joining_counts)
        return min(joinings / meetings, 1.0) if meetings >= 1 else None

    def as_dict(self) -> dict[str, Any]:
        plain = ("detected", "p", "over_chance", "joining_chance", "followed_share", "withheld")
        intervals = ("detachment_rate", "single_shaft_rate", "bundle_slope")
        return {
            **{name: getattr(self, name) for name in plain},
            **{name: getattr(self, name)._asdict() for name in intervals},
            **{name: kind.as_dict() for name, kind in self._kinds()},
        }

    def lines(self) -> Iterator[str]:
        yield f"Following: {self._finding()}"
        if self.counts:
            yield f"Rate of leaving a shaft, per µm followed: {self.detachment_rate}"
        if self.single_shaft_counts:
            yield f"Rate of leaving a single shaft, per µm followed: {self.single_shaft_rate}"
        if self.followed_share is not None and self.joining_chance is not None:
            yield (
                f"Cones join at about {self.joining_chance:.0%} of their encounters, and follow "
                f"for {self.followed_share:.0%} of their length."
            )
        for name, kind in self._kinds():
            rate = f" Rate of leaving: {kind.detachment_rate}" if kind.counts else ""
            yield f"Of {name} shafts: {kind._finding()}{rate}"

    def _finding(self) -> str:
        if self.withheld:
            return f"no verdict, since {self.withheld}."
        finding = f"{'detected' if self.detected else 'none detected'} (p = {self.p:.2g})."
        if self.over_chance is None:
            return f"{finding} Hardly any axons pass near each other."
        return (
            f"{finding} Axons run beside shafts {self.over_chance:.2f} times as much as by chance."
        )

    def _kinds(self) -> list[tuple[str, "Following"]]:
        return [(name, kind) for name in ("like", "unlike") if (kind := getattr(self, name))]


def _total(counts: tuple[Count, ...]) -> Count:
    return Count(sum(count.events for count in counts), sum(count.length for count in counts))


def energy_of(rate: Interval, rule: str, dy: float) -> EnergyEstimate:
    """At which a pair of axons on the lattice parts as often per µm."""
    return EnergyEstimate(
        *(
            float(pair_energy(value, rule, dy=dy)) if value and value * dy < _FASTEST_PAIR else None
            for value in rate
        )
    )
