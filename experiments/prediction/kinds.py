"""Kinds of culture from both generators, each with a denser and longer one of the same axons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from experiments.tracks import force_culture, smooth_culture
from jaxfasc.tracks.following.outgrowth import Outgrowth
from jaxfasc.tracks.following.paths import Paths

DENSER = 3
LONGER = 2
# Seven geometries and two generators, so that 14 kinds in a row have every pair.
GEOMETRIES = ("line", "explant", "line", "channel", "line", "half explant", "line")
_SEEDS = 1000  # for each kind
_FORCE_GEOMETRY = {"half explant": "half_explant"}


@dataclass(frozen=True)
class Kind:
    """`culture` holds the settings of either generator."""

    number: int
    geometry: str
    culture: smooth_culture.Culture | force_culture.Settings
    camera: smooth_culture.Camera

    @property
    def generator(self) -> str:
        return "switch" if isinstance(self.culture, smooth_culture.Culture) else "force"

    @property
    def is_explant(self) -> bool:
        return "explant" in self.geometry

    def denser_and_longer(self) -> "Kind":
        """A line gets shorter. An explant keeps its rim and sends out more axons."""
        culture = self.culture
        axons = culture.axons * (DENSER if self.is_explant else 1)
        culture = replace(culture, axons=axons, duration=LONGER * culture.duration)
        if isinstance(culture, force_culture.Settings):
            return replace(self, culture=replace(culture, spacing=culture.spacing / DENSER))
        sizes = {"width": culture.width / DENSER, "height": LONGER * culture.height}
        return replace(self, culture=replace(culture, stagger=LONGER * culture.stagger, **sizes))

    def filmed(self) -> tuple[np.ndarray, np.ndarray | None]:
        """One dish as rows of (axon, minute, x, y), and the axons' types if they have any."""
        seed = _SEEDS * self.number
        if isinstance(self.culture, force_culture.Settings):
            seen = {"frame_interval": self.camera.frame, "blur": self.camera.blur}
            return force_culture.grow(replace(self.culture, **seen), seed).tracks, None
        grown = smooth_culture.grow(replace(self.culture, seed=seed))
        types = grown.kind if self.culture.types > 1 else None
        return smooth_culture.film(grown.place, self.camera, seed), types

    def true_paths(self, dishes: int) -> Iterator[Paths]:
        """Of other dishes than the one that is filmed, with no camera between."""
        culture, seeds = self.culture, _SEEDS * self.number + 1 + np.arange(dishes)
        if isinstance(culture, smooth_culture.Culture):
            for grown in smooth_culture.grow_together([replace(culture, seed=s) for s in seeds]):
                yield _paths(grown.place.T, grown.kind)
            return
        times = np.arange(0, culture.duration, force_culture.TIME_STEP)
        for random in map(np.random.default_rng, seeds):
            extension = force_culture.extensions(culture, times, random)
            shafts, _ = force_culture.lay_shafts(culture, times, extension, random)
            yield _paths(shafts, np.zeros(culture.axons, int))

    @property
    def outgrowth(self) -> Outgrowth:
        """The true line or rim."""
        culture, arc = self.culture, np.pi if self.geometry == "half explant" else 2 * np.pi
        if isinstance(culture, force_culture.Settings):
            extent, direction = culture.axons * culture.spacing, 1 + 0j
        else:
            extent, direction = arc * culture.radius or culture.width, 1j
        if self.is_explant:
            return Outgrowth("explant", 0, direction, extent / arc, extent)
        return Outgrowth("line", 0, direction, 0, extent)


def _paths(places: np.ndarray, kind: np.ndarray) -> Paths:
    """From [axon, point], which is NaN where there is none."""
    axon, point = np.nonzero(np.isfinite(places))
    return Paths(
        places[axon, point], point, axon, kind, timed=False, frame=1, source=np.arange(len(kind))
    )


def adhesive(number: int) -> Kind:
    """Even numbers join and leave by a switch, and odd ones bundle through a force."""
    random = np.random.default_rng([number, 18])
    geometry = GEOMETRIES[number % len(GEOMETRIES)]

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    axons = round(between(60, 130))
    spacing = between(7, 14)
    camera = smooth_culture.Camera(int(random.integers(3, 11)), random.uniform(0.2, 0.8))
    if number % 2:
        settings = force_culture.Settings(
            strength=random.uniform(0.06, 0.24),
            geometry=_FORCE_GEOMETRY.get(geometry, geometry),
            axons=axons,
            spacing=spacing,
            duration=800.0,
            persistence_length=between(70, 250),
            outward_bias=between(0.025, 0.06),
        )
        return Kind(number, geometry, settings, camera)
    arc = 180.0 if geometry == "half explant" else 360.0
    culture = smooth_culture.Culture(
        axons=axons,
        width=axons * spacing,
        walls=geometry == "channel",
        radius=axons * spacing / np.radians(arc) if "explant" in geometry else 0.0,
        arc=arc,
        duration=1800,
        persistence=between(80, 400),
        spread=between(10, 30),
        attach=random.uniform(0.25, 1),
        detach=between(0.003, 0.03),
    )
    if random.random() < 1 / 3:
        culture = replace(culture, hold=random.uniform(1.5, 3))
    return Kind(number, geometry, culture, camera)


def without_adhesion(number: int) -> Kind:
    """At a third of the usual density, at that density and at three times it, in turn."""
    kind = adhesive(number)
    culture, room = kind.culture, DENSER ** (number % 3 - 1)
    if isinstance(culture, force_culture.Settings):
        return replace(kind, culture=replace(culture, strength=0.0, spacing=room * culture.spacing))
    sizes = {"width": room * culture.width, "radius": room * culture.radius}
    return replace(kind, culture=replace(culture, attach=0.0, **sizes))


def with_two_types(number: int) -> Kind:
    """Unlike axons adhere from not at all to as well as like ones. Only the switch has types."""
    kind = adhesive(2 * number)
    assert isinstance(kind.culture, smooth_culture.Culture)
    likeness = (0.0, 0.2, 0.5, 1.0)[number % 4]
    unlike = {
        "attach_unlike": likeness * kind.culture.attach,
        "detach_unlike": kind.culture.detach / max(likeness, 0.2),
    }
    return replace(kind, culture=replace(kind.culture, types=2, **unlike))
