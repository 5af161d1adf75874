"""What `measure` returns, and its JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import hypot, log
from typing import Any, NamedTuple

from jaxfasc.comparison.interval import Interval
from jaxfasc.comparison.replicates import FieldOfView, Measurand, Reading
from jaxfasc.comparison.study import Study, compare
from jaxfasc.comparison.verdict import Verdict
from jaxfasc.confidence import Z_95
from jaxfasc.images import report
from jaxfasc.images.brightness import Brightness
from jaxfasc.images.field import Scan
from jaxfasc.images.refusals import share_seen
from jaxfasc.images.settings import OF_ANY_CHANNEL, confounded
from jaxfasc.images.single_axons import SingleAxons

BRIGHTNESS = Measurand("bundle_brightness", "bundle brightness", "grey × µm")
_SHARED_ERROR = 0.03  # in the log: how far density and waviness move all dishes of a condition


class ImageLevel(NamedTuple):
    """The band of distances from `near` to `far`, whose mean is `y`. All are in µm."""

    y: float
    near: float
    far: float
    bundle_brightness: Interval
    bundle_size: Interval | None = None


class ImageCondition(NamedTuple):
    """The geometric means of a condition's dishes."""

    condition: str | None
    dishes: int
    fields: int
    bundle_brightness: Interval
    bundle_size: Interval | None


class Refusal(NamedTuple):
    name: str
    condition: str | None
    reason: str

    def __str__(self) -> str:
        return f"{self.name} {self.reason}"


@dataclass(frozen=True, eq=False)
class MeasuredImage:
    """One field. `start` is the edge or the direction from which `levels` are counted."""

    name: str
    condition: str | None
    dish: str | None
    day: str | None
    pixel_size: float
    pixel_type: str
    acquisition: Mapping[str, str]
    planes: int
    bundle_brightness: Interval
    start: str | float | None
    levels: tuple[ImageLevel, ...]
    notes: tuple[str, ...]
    reading: Brightness = field(repr=False)
    scan: Scan = field(repr=False)
    at_full_scale: int = field(repr=False)
    bundle_size: Interval | None = None

    @property
    def settings(self) -> dict[str, str]:
        """Those that must be equal for two brightnesses to compare."""
        own = {key: each for key, each in self.acquisition.items() if OF_ANY_CHANNEL not in key}
        if "int" in self.pixel_type:  # floats may hold the values of either
            own["bits"] = "8" if self.pixel_type.endswith("8") else "over 8"
        return {**own, "z": "a sum" if self.planes > 1 else "one plane"}

    @property
    def left_out(self) -> dict[str, float]:
        """The share of the area, for each reason."""
        return {reason.name.lower(): share for reason, share in self.scan.shares.items()}

    def as_dict(self) -> dict[str, Any]:
        names = (
            "name condition dish day pixel_size acquisition planes bundle_brightness bundle_size "
            "start levels left_out notes"
        )
        return _plain({name: getattr(self, name) for name in names.split()})


@dataclass(frozen=True, eq=False, repr=False)
class ImageMeasures:
    """The bundles of some images. Printing it gives the report.

    An interval has an `estimate`, and `low` and `high` at 95%.

    Attributes:
        images: Each has a `name`, the intervals `bundle_brightness` (grey values × µm) and
            `bundle_size` (axons, or None), `levels` with the same two at each distance `y`, the
            shares `left_out`, and `notes`.
        refused: The `name` and `reason` of each image that was not measured.
        single_axons: The images of single axons, like `images`.
        scale: What turns a brightness into axons, or None.
    """

    images: tuple[MeasuredImage, ...]
    refused: tuple[Refusal, ...]
    single_axons: tuple[MeasuredImage, ...]
    scale: SingleAxons | None

    @cached_property
    def study(self) -> Study:
        """The dishes. Weighted by its second cumulant, the mean of fields pools their cumulants."""
        study = compare([_field_of_view(image) for image in self.images], [BRIGHTNESS])
        return replace(study, verdicts=tuple(map(self._unless_confounded, study.verdicts)))

    @property
    def conditions(self) -> list[ImageCondition]:
        """Each has its `condition`, `dishes`, `fields`, `bundle_brightness` and `bundle_size`."""
        return list(self._conditions())

    @property
    def comparisons(self) -> tuple[Verdict, ...]:
        """Each has its `condition`, `reference`, `different` and `p`, and `as_dict()["ratio"]`."""
        return self.study.verdicts

    @property
    def notes(self) -> list[str]:
        """What limits the results."""
        return report.notes(self)

    @property
    def methods(self) -> str:
        """A paragraph for a paper."""
        return report.methods(self)

    def as_dict(self) -> dict[str, Any]:
        """What `jaxfasc measure --json` prints."""
        singles = self.scale and {
            "images": [each.as_dict() for each in self.single_axons],
            "bundle_brightness": self.scale.brightness.interval()._asdict(),
            "spread": self.scale.spread,
        }
        return {
            "images": [each.as_dict() for each in self.images],
            "refused": _plain(self.refused),
            "single_axons": singles,
            "conditions": _plain(self.conditions),
            "comparisons": [each.as_dict() for each in self.comparisons],
            "notes": self.notes,
            "methods": self.methods,
        }

    def __repr__(self) -> str:
        return "\n".join(report.lines(self))

    def _unless_confounded(self, verdict: Verdict) -> Verdict:
        own, other = (
            [
                image.settings | {"pixel size (µm)": f"{image.pixel_size:.2g}"}
                for image in self.images
                if image.condition == name
            ]
            for name in (verdict.condition, verdict.reference)
        )
        if not (unequal := confounded(own, other)):
            return verdict
        effects = {key: replace(effect, p=None) for key, effect in verdict.effects.items()}
        reason = f"the conditions were imaged with other settings ({unequal})"
        return replace(verdict, effects=effects, withheld=reason)

    def _conditions(self) -> Iterator[ImageCondition]:
        for name, dishes in self.study.conditions.items():
            images = [self.images[number] for dish in dishes for number in dish.fields]
            brightness = self.study.mean(name, BRIGHTNESS.key)
            if len(images) == 1:
                brightness = images[0].bundle_brightness
            has_sizes = all(image.bundle_size is not None for image in images)
            size = self.scale.size(brightness) if self.scale and has_sizes else None
            yield ImageCondition(name or None, len(dishes), len(images), brightness, size)


def _field_of_view(image: MeasuredImage) -> FieldOfView:
    value, error, _, weight = image.reading
    shared_error = hypot(_SHARED_ERROR, log(share_seen(image.scan)) / Z_95)
    readings = {BRIGHTNESS.key: Reading(value, error, weight, shared_error)}
    return FieldOfView(image.name, image.condition, readings, image.dish, image.day)


def _plain(value: Any) -> Any:
    """Named tuples as dictionaries."""
    value = value._asdict() if hasattr(value, "_asdict") else value
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value
