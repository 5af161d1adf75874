"""A synthetic 2-D culture in which axons bundle through a force alone (µm, minutes, radians).

Growth cones are persistent walkers that leave a permanent shaft. Shafts within a few µm turn a cone
towards them and along them, and noise lets it escape. The dynamics has no state of "following":
`count_following` reads that off the true paths afterwards. Points of the plane are complex numbers.

Measured with otherwise default settings, pooled over seeds 0 to 7:

    strength                    0       0.03    0.08    0.13    0.18    0.23
    leavings per µm followed    0.056   0.045   0.031   0.017   0.0084  0.0038
    its s.d. between dishes     0.003   0.003   0.002   0.001   0.0012  0.0005
    share of length followed    0.04    0.06    0.11    0.21    0.36    0.51

At strength 0 axons run side by side by chance alone, so 0.056 is the ceiling of the count.
The rates depend on its definition: a LEAVE_DISTANCE of 5 µm lowers them by a third to a half.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

STRAIGHT = ("line", "channel")
ARCS = {"fan": np.pi / 3, "half_explant": np.pi, "explant": 2 * np.pi}
GEOMETRIES = (*STRAIGHT, *ARCS)
STRENGTHS = (0.03, 0.08, 0.13, 0.18, 0.23)
TIME_STEP = 0.5  # a shaft has a node every µm, and no cone lays two in one step
SPEEDS = (0.5, 1.5)  # µm/min, uniform over cones
RANGE = 1.5  # standard deviation of the force's Gaussian kernel
REACH = 4  # the kernel is cut off beyond this many 1 µm pixels
CONE_LENGTH = 7  # the newest nodes exert no force, so that a cone does not feel itself
PAUSE_MINUTES = 10.0  # mean length of a pause or retraction
RETRACTION_SPEED = 0.4  # µm/min, back along the cone's own shaft, which it then grows along again
JOIN_DISTANCE = 2.0  # µm
JOIN_ANGLE = np.radians(20)
JOIN_LENGTH = 10  # µm
LEAVE_DISTANCE = 3.0  # µm
LEAVE_ANGLE = np.radians(45)
END_MARGIN = 5  # nodes this near the tip or root of a shaft are its end


@dataclass(frozen=True)
class Settings:
    strength: float = STRENGTHS[2]  # scale of the turning, rad/µm; at 0 cones ignore each other
    geometry: str = "line"
    rotation: float = 0.0  # about the origin; at 0 the axons set off towards +x
    axons: int = 100
    spacing: float = 8.0  # mean distance between neighbouring starts
    duration: float = 600.0  # births are uniform over its first half
    persistence_length: float = 100.0  # of the noise alone: <cos(turn)> = exp(-length / this)
    outward_bias: float = 0.03  # rad/µm, a cue that turns cones away from where they all start
    pause_rate: float = 0.01  # per minute of growth
    retracting: float = 0.3  # share of pauses in which the cone draws back
    frame_interval: float = 5.0
    blur: float = 0.5  # standard deviation of each exported coordinate
    lost: float = 0.0  # share of cones whose track stops for good at a uniform time of their life
    untracked: float = 0.0  # share of cones that grow and guide but are never exported


class Count(NamedTuple):
    length_grown: float
    length_followed: float
    leavings: int

    @property
    def leaving_rate(self) -> float:
        """Leavings per µm followed; NaN if nothing was followed."""
        return self.leavings / self.length_followed if self.length_followed else float("nan")


class Culture(NamedTuple):
    tracks: np.ndarray  # rows of track, time, x, y, sorted by track and time
    shafts: np.ndarray  # [axon, node]: true positions 1 µm apart, NaN beyond the tip
    laid: np.ndarray  # [axon, node]: when each node was laid, infinite beyond the tip

    @property
    def truth(self) -> Count:
        """Of all the axons, tracked or not."""
        return count_following(self.shafts, self.laid)


def starts(settings: Settings, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Roots and first headings: on a straight edge, or pointing out of an arc about the origin."""
    width = settings.axons * settings.spacing
    along = rng.uniform(-0.5, 0.5, settings.axons)
    scatter = rng.normal(0, 0.3, settings.axons)
    if settings.geometry in STRAIGHT:
        return 1j * width * along, scatter
    arc = ARCS[settings.geometry]
    return width / arc * np.exp(1j * arc * along), arc * along + scatter


def torque(raster: np.ndarray, position: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Turning per µm at unit strength: up the gradient of shaft density, plus nematic alignment.

    A pixel holds the length of shaft in it and that length's sum of exp(2i direction). The cone's
    receptors saturate, so a thick bundle pulls at most twice as hard as one shaft.
    """
    window = np.arange(-REACH, REACH + 1)
    x = np.rint(position.real).astype(int)[:, None, None] + window[:, None]
    y = np.rint(position.imag).astype(int)[:, None, None] + window
    offset = (x + 1j * y - position[:, None, None]) / RANGE
    kernel = np.exp(-(offset.real**2 + offset.imag**2) / 2) / (np.sqrt(2 * np.pi) * RANGE)
    pixels = raster[x, y]  # negative indices wrap, which puts the origin in the middle
    density = kernel * pixels[..., 0].real
    pull = (density * offset).sum((1, 2)) * np.exp(-1j * heading)
    alignment = (kernel * pixels[..., 1]).sum((1, 2)) * np.exp(-2j * heading)
    return (pull + alignment).imag / (1 + density.sum((1, 2)))


def extensions(settings: Settings, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[time, axon]: how far along its own shaft each cone is; NaN before its birth."""
    birth = rng.uniform(0, settings.duration / 2, settings.axons)
    speed = rng.uniform(*SPEEDS, settings.axons)
    extension = np.zeros((len(times), settings.axons))
    velocity = speed
    for step in range(1, len(times)):
        growing = velocity > 0
        rate = np.where(growing, settings.pause_rate, 1 / PAUSE_MINUTES)
        switch, kind = rng.random((2, settings.axons))
        halted = -RETRACTION_SPEED * (kind < settings.retracting)
        velocity = np.where(switch < rate * TIME_STEP, np.where(growing, halted, speed), velocity)
        advance = velocity * TIME_STEP * (times[step - 1] >= birth)
        extension[step] = np.maximum(extension[step - 1] + advance, 0)
    return np.where(times[:, None] >= birth, extension, np.nan)


def lay_shafts(
    settings: Settings, times: np.ndarray, extension: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """`Culture.shafts` before rotation, and `Culture.laid`."""
    shafts = np.full((settings.axons, int(np.nanmax(extension)) + 2), np.nan, complex)
    laid = np.full(shafts.shape, np.inf)
    shafts[:, 0], heading = starts(settings, rng)
    laid[:, 0] = times[np.isfinite(extension).argmax(0)]
    side = 2 * (int(np.abs(shafts[:, 0]).max()) + shafts.shape[1] + REACH + 2)
    raster = np.zeros((side, side, 2), np.complex64)
    wall = settings.axons * settings.spacing / 2 if settings.geometry == "channel" else np.inf
    tip = np.zeros(settings.axons, int)
    for time, reached in zip(times, extension, strict=True):
        cones = np.flatnonzero(reached > tip)
        here = shafts[cones, tip[cones]]
        angle = heading[cones] + settings.strength * torque(raster, here, heading[cones])
        outward = 0.0 if settings.geometry in STRAIGHT else np.angle(here)
        angle += settings.outward_bias * np.sin(outward - heading[cones])
        angle += rng.normal(0, np.sqrt(2 / settings.persistence_length), len(cones))
        heading[cones] = np.where(np.abs(here.imag + np.sin(angle)) > wall, -angle, angle)
        tip[cones] += 1
        shafts[cones, tip[cones]] = here + np.exp(1j * heading[cones])
        laid[cones, tip[cones]] = time
        cones = cones[tip[cones] >= CONE_LENGTH]
        node = shafts[cones, tip[cones] - CONE_LENGTH]
        tangent = shafts[cones, tip[cones] - CONE_LENGTH + 1] - node
        pixel = np.rint(node.real).astype(int), np.rint(node.imag).astype(int)
        np.add.at(raster, pixel, tangent[:, None] ** [0, 2])
    return shafts, laid


def count_following(shafts: np.ndarray, laid: np.ndarray, single: bool = False) -> Count:
    """Runs along older shafts of other axons, in either direction, by geometry with hysteresis.

    A run begins once an axon has stayed within JOIN_DISTANCE and JOIN_ANGLE of such shafts for
    JOIN_LENGTH µm; these cannot hold a leaving, so they are not counted as followed. It lasts while
    any such shaft is within LEAVE_DISTANCE and LEAVE_ANGLE: changing guides in a bundle, or taking
    one branch of a fork, is no leaving. Nor is its end a leaving if the axon itself ends there, or
    if all that it last had beside it was the tip (at that time) or the root of a shaft.

    With `single`, only what comes after a place with just one shaft beside it is counted. The
    shafts are counted where the axon last was close, since it loses them one by one as it leaves.
    """
    tangents = np.diff(shafts)
    owner, node = np.nonzero(np.isfinite(tangents))
    tangent, time = tangents[owner, node], laid[owner, node]
    points = np.column_stack([shafts[owner, node].real, shafts[owner, node].imag])
    passed = laid[owner, np.minimum(node + END_MARGIN, laid.shape[1] - 1)]
    passed[(node < END_MARGIN) | (node + END_MARGIN >= laid.shape[1])] = np.inf
    tree = KDTree(points)
    followed = leavings = 0
    for axon in np.unique(owner):
        own = np.flatnonzero(owner == axon)
        pairs = KDTree(points[own]).sparse_distance_matrix(
            tree, LEAVE_DISTANCE, output_type="ndarray"
        )
        pairs = pairs[(owner[pairs["j"]] != axon) & (time[pairs["j"]] < time[own[pairs["i"]]])]
        cosine = np.abs((tangent[own[pairs["i"]]] * tangent[pairs["j"]].conj()).real)
        near = cosine > np.cos(LEAVE_ANGLE)
        close = (cosine > np.cos(JOIN_ANGLE)) & (pairs["v"] < JOIN_DISTANCE)
        mid_shaft = near & (passed[pairs["j"]] < time[own[pairs["i"]]])
        flags = [np.bincount(pairs["i"], kind, len(own)) > 0 for kind in (close, near, mid_shaft)]
        beside = np.unique(pairs["i"][near] * len(shafts) + owner[pairs["j"][near]]) // len(shafts)
        flags.append(np.bincount(beside, minlength=len(own)) == 1)
        streak, could_go_on, counts = 0, False, True
        for is_close, is_near, is_mid_shaft, is_alone in zip(*flags, strict=True):
            if single and is_close:
                counts = bool(is_alone)
            if streak < JOIN_LENGTH:
                streak = streak + 1 if is_close else 0
            elif is_near:
                followed += counts
            else:
                streak, leavings = 0, leavings + int(could_go_on and counts)
            could_go_on = is_mid_shaft
    return Count(float(len(owner)), float(followed), leavings)


def grow(settings: Settings, seed: int = 0) -> Culture:
    """Grow and film a dish. Rotation and the settings of the tracking leave its growth the same."""
    if settings.geometry not in GEOMETRIES:
        raise ValueError(f"unknown geometry {settings.geometry!r}: choose from {GEOMETRIES}")
    rng = np.random.default_rng(seed)
    times = np.arange(0, settings.duration + TIME_STEP / 2, TIME_STEP)
    extension = extensions(settings, times, rng)
    shafts, laid = lay_shafts(settings, times, extension, rng)
    shafts *= np.exp(1j * settings.rotation)
    frames = settings.frame_interval * np.arange(times[-1] // settings.frame_interval + 1)
    hidden, lost, lifetime = rng.random((3, settings.axons))
    end = np.where(lost < settings.lost, laid[:, 0] + lifetime * (times[-1] - laid[:, 0]), np.inf)
    rows = [np.empty((0, 4))]
    for axon in np.flatnonzero(hidden >= settings.untracked):
        seen = frames[(frames >= laid[axon, 0]) & (frames <= end[axon])]
        reached = np.interp(seen, times, np.nan_to_num(extension[:, axon]))
        shaft = shafts[axon, np.isfinite(laid[axon])]
        cone = np.interp(reached, np.arange(len(shaft)), shaft)
        rows.append(np.column_stack([np.full(len(seen), axon), seen, cone.real, cone.imag]))
    tracks = np.concatenate(rows)
    tracks[:, 2:] += rng.normal(0, settings.blur, (len(tracks), 2))
    return Culture(tracks, shafts, laid)


def write_csv(culture: Culture, path: str | Path) -> None:
    """Write the tracks as a tracker would export them."""
    header = "track,time_min,x_um,y_um"
    np.savetxt(path, culture.tracks, fmt="%d,%.3f,%.3f,%.3f", header=header, comments="")
