"""Made-up fluorescence micrographs of axons, with known bundle sizes.

A strand is a single axon or a bundle. Each axon is a line of points of light, and light adds.
Lengths are in µm, and light is in detected photons. x runs along the columns and y along the
rows, from the corner of the first pixel. An sd of brightness is relative to the mean.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import fft, sparse, special

_STEP = 0.4  # between an axon's points of light
_LEAST_BLUR = 0.25  # below it, those points would show
_MARGIN = 4.0  # light from this far outside the field is blurred into it
_OVERSAMPLING = 2  # cells to a pixel's side, before the blur
_AXON_DIAMETER = 0.3  # n packed axons fill a cylinder sqrt(n) times as wide
_BEND_LENGTH = 20.0  # over which a strand keeps its heading
_WEAVE_LENGTH = 12.0  # over which an axon keeps its place in its bundle
_PATCH_LENGTH = 5.0  # over which an axon keeps its brightness
_APPROACH = 8.0  # a strand turns to join another this many gaps before they meet
_BEAD_RADIUS = 0.7
_BEAD_POINTS = 24
_GOLDEN_ANGLE = 2.39996  # spreads points evenly over a disc
_BEAD_LIGHT = 5.0  # a mean bead holds the light of this many µm of its axon
_DEBRIS_RADIUS = 1.2
_CELL_RADIUS = 7.0
_BODY_GLOW = 8.0  # a µm² of a mean body holds the light of this many µm of axon
_HAZE_WIDTH = 12.0  # sd of the halo of scattered light


@dataclass(frozen=True)
class Settings:
    """A culture and a microscope. `size=1` gives the matching image of single axons.

    In the geometry "field", strands cross the whole image, and keep their sizes. In "edge" (from
    y = 0) and "explant" (from its rim), single axons start at `density`, and merge, so that the
    mean size grows linearly to about `size` at the far side; `sizes` and directions are unused.
    """

    field: float = 400.0  # the side of the square image
    pixel: float = 0.5
    geometry: Literal["field", "edge", "explant"] = "field"
    explant_radius: float = 80.0
    density: float = 0.06  # µm of strand in a µm²: 0.02 is sparse, 0.24 is dense
    direction: float | None = None  # radians from x towards y; None is all directions
    direction_sd: float = 0.25  # between directed strands
    waviness: float = 0.2  # sd of a strand's slope about its direction; 0 is straight
    size: float = 1.0  # mean number of axons in a strand
    sizes: Literal["equal", "poisson", "geometric"] = "equal"
    looseness: float = 0.1  # sd of an axon's place across its strand; 1 is loose
    axon_light: float = 500.0  # from a µm of a mean axon
    between_axons_sd: float = 0.3
    along_axon_sd: float = 0.15
    beads: float = 0.0  # on a µm of axon; 0.02 is many
    debris: float = 0.0  # specks in a mm²; 500 is many
    cell_bodies: float = 0.0  # in a mm²; 200 is many
    blur: float = 0.4  # sd of the Gaussian point spread function
    haze: float = 0.2  # the share of light that is scattered into a wide halo
    background: float = 400.0  # from a µm²
    background_sd: float = 0.15
    vignetting: float = 0.0  # the share of all light that is lost in the corners
    shot_noise: bool = True
    read_noise: float = 2.0
    gain: float = 1.0  # counts for a photon
    offset: float = 100.0  # counts
    bits: int = 16

    def __post_init__(self) -> None:
        if self.geometry not in ("field", "edge", "explant"):
            raise ValueError(f"geometry is field, edge or explant, not {self.geometry!r}.")
        if self.sizes not in ("equal", "poisson", "geometric"):
            raise ValueError(f"sizes is equal, poisson or geometric, not {self.sizes!r}.")
        is_whole = self.geometry == "field" and self.sizes == "equal"
        if self.size < 1 or (is_whole and self.size % 1):
            raise ValueError(f"size is at least 1, and whole if sizes are equal, not {self.size}.")
        if self.blur < _LEAST_BLUR or not 1 <= self.bits <= 16:
            raise ValueError(f"Choose a blur of at least {_LEAST_BLUR} µm, and 1 to 16 bits.")
        if self.geometry == "explant" and self.explant_radius >= self.field / 2:
            raise ValueError("The explant fills the field. Choose a smaller explant_radius.")


@dataclass(frozen=True)
class Micrograph:
    """An image and its truth, which has an entry for each short piece of strand in the field."""

    image: np.ndarray  # counts, as uint8 or uint16
    not_axon: np.ndarray  # True on debris, cell bodies and the explant
    strand: np.ndarray  # the number of the piece's strand
    size: np.ndarray
    length: np.ndarray
    x: np.ndarray
    y: np.ndarray
    distance: np.ndarray  # from the edge or the rim; NaN in the geometry "field"

    def mean_size(self, power: float = 0, between: tuple[float, float] | None = None) -> float:
        """Weighted by length × size**power: 0 averages over strands, and 1 over axons."""
        weight = self.length * self.size**power
        if between is not None:
            weight = weight * ((between[0] <= self.distance) & (self.distance < between[1]))
        return float(np.average(self.size, weights=weight))


def render(settings: Settings, seed: int) -> Micrograph:
    """One seed keeps its axons under any microscope, and its paths at any size in a "field"."""
    path_rng, axon_rng, body_rng, camera_rng = np.random.default_rng(seed).spawn(4)
    pixels = round(settings.field / settings.pixel)
    along, place, own_size, size, leads = _strands(settings, path_rng)
    tangent = np.gradient(place, axis=1)
    points = _axon_points(settings, axon_rng, along, place, tangent, own_size, size)
    bodies, not_axon = _bodies(settings, body_rng, pixels)
    light = _focus(settings, *points, pixels) + bodies
    image = _expose(settings, camera_rng, settings.axon_light * light)

    seen = leads & _inside(place, 0, pixels * settings.pixel)
    strand, step = np.nonzero(seen)
    distance = np.full(len(step), np.nan) if settings.geometry == "field" else along[step]
    x, y = place[seen].real, place[seen].imag
    return Micrograph(image, not_axon, strand, size[seen], np.abs(tangent[seen]), x, y, distance)


def _inside(place: np.ndarray, low: float, high: float) -> np.ndarray:
    return (low <= place.real) & (place.real < high) & (low <= place.imag) & (place.imag < high)


def _smoother(positions: np.ndarray, length: float) -> np.ndarray:
    """A matrix that turns white noise into smooth noise of variance 1 at `positions`."""
    knots = np.arange(positions[0] - 2 * length, positions[-1] + 3 * length, length)
    apart = np.abs(np.subtract.outer(knots, positions)) / length
    bumps = np.exp(-(apart**2) / 2, where=apart < 5, out=np.zeros_like(apart))
    return (bumps / np.linalg.norm(bumps, axis=0)).astype(np.float32)


def _noise(rng: Generator, rows: int, smoother: np.ndarray) -> np.ndarray:
    return rng.standard_normal((rows, len(smoother)), np.float32) @ smoother


def _lognormal(normal: np.ndarray, sd: float) -> np.ndarray:
    """Factors of mean 1."""
    variance = float(np.log1p(sd**2))
    return np.exp(variance**0.5 * normal - variance / 2)


def _strands(s: Settings, rng: Generator) -> tuple[np.ndarray, ...]:
    """Steps along paths; places, x + iy; each path's own axons; its strand's; where it leads."""
    span = np.sqrt(2) * (s.field + 4 * _MARGIN)  # covers the field at any angle
    width = 2 * np.pi * s.explant_radius if s.geometry == "explant" else span
    along = np.arange(_STEP / 2, span, _STEP)
    count = round(s.density * width / np.hypot(1, s.waviness))
    radius = s.explant_radius + along
    stretch = radius / s.explant_radius if s.geometry == "explant" else np.ones_like(along)
    slope = s.waviness * _noise(rng, count, _smoother(along, _BEND_LENGTH))
    across = rng.uniform(0, width, (count, 1)) + np.cumsum(slope * _STEP / stretch, axis=1)
    centre = (1 + 1j) * s.field / 2
    if s.geometry == "field":
        heading = rng.uniform(0, 2 * np.pi, (count, 1))
        if s.direction is not None:
            heading = rng.normal(s.direction, s.direction_sd, (count, 1))
        # Paths wrap around, out of sight, which keeps the density even.
        place = centre + np.exp(1j * heading) * (along + 1j * (across % span) - (1 + 1j) * span / 2)
        own_size = _draw_sizes(s, rng, count)
        size = np.broadcast_to(own_size[:, None], place.shape)
        return along, place, own_size, size, np.ones(place.shape, bool)
    across, size, leads = _merge(s, rng, along, across, stretch)
    if s.geometry == "edge":
        place = across % span - (span - s.field) / 2 + 1j * along
    else:
        place = centre + radius * np.exp(1j * across / s.explant_radius)
    return along, place, np.ones(count, int), size, leads


def _draw_sizes(s: Settings, rng: Generator, count: int) -> np.ndarray:
    if s.sizes == "geometric":
        return rng.geometric(1 / s.size, count)
    if s.sizes == "poisson":
        return 1 + rng.poisson(s.size - 1, count)
    return np.full(count, round(s.size))


def _merge(
    s: Settings, rng: Generator, along: np.ndarray, across: np.ndarray, stretch: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join neighbours, pair by pair. The thinner strand turns, and follows the thicker for good."""
    count = len(across)
    reach = s.field if s.geometry == "edge" else s.field / 2 - s.explant_radius
    mean_size = 1 + (s.size - 1) * np.minimum(along / reach, 1)
    wanted = np.maximum(1, np.round(count / mean_size))
    across = across.copy()
    size = np.ones(across.shape, int)
    leads = np.ones(across.shape, bool)
    leader = np.arange(count)
    for left in range(count - 1, int(wanted[-1]) - 1, -1):
        step = np.argmax(wanted <= left)
        order = np.flatnonzero(leads[:, step])
        order = order[np.argsort(across[order, step])]
        gaps = np.diff(across[order, step]) * stretch[step]
        pair = np.argmin(gaps * rng.exponential(size=left))  # near neighbours are likelier
        neighbours = rng.permutation(order[pair : pair + 2])
        guest, host = neighbours[np.argsort(size[neighbours, step], kind="stable")]
        turn = _BEND_LENGTH + min(_APPROACH * gaps[pair], along[step])
        share = np.clip(1 + (along - along[step]) / turn, 0, 1) ** 2
        across[leader == guest] += share * (across[host] - across[guest])
        leader[leader == guest] = host
        size[leader == host, step:] = np.sum(leader == host)
        leads[guest, step:] = False
    return across, size, leads


def _axon_points(
    s: Settings,
    rng: Generator,
    along: np.ndarray,
    place: np.ndarray,
    tangent: np.ndarray,
    own_size: np.ndarray,
    size: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The places of all points of light, and their light in µm of a mean axon."""
    weave = _smoother(along, _WEAVE_LENGTH)
    patches = _smoother(along, _PATCH_LENGTH)
    spiral = np.arange(_BEAD_POINTS, dtype=np.float32) + 0.5
    disc = np.sqrt(spiral / _BEAD_POINTS) * np.exp(1j * _GOLDEN_ANGLE * spiral)
    places, lights = [np.zeros(0, np.complex64)], [np.zeros(0, np.float32)]
    for path, axons in enumerate(own_size):
        near = _inside(place[path], -_MARGIN, s.field + _MARGIN)
        length = np.abs(tangent[path, near]).astype(np.float32)
        packing = _AXON_DIAMETER / 4 * np.sqrt(size[path, near] - 1)
        sideways = 1j * tangent[path, near] / length * np.hypot(s.looseness, packing)
        shift = sideways.astype(np.complex64) * _noise(rng, axons, weave)[:, near]
        points = place[path, near].astype(np.complex64) + shift
        brightness = _lognormal(rng.standard_normal((axons, 1), np.float32), s.between_axons_sd)
        brightness = brightness * _lognormal(_noise(rng, axons, patches)[:, near], s.along_axon_sd)
        beaded = rng.random(points.shape, np.float32) < s.beads * length
        bulk = rng.standard_exponential(beaded.sum(), np.float32)
        beads = points[beaded, None] + _BEAD_RADIUS * np.cbrt(bulk)[:, None] * disc
        bead_light = _BEAD_LIGHT / _BEAD_POINTS * bulk * brightness[beaded]
        places += [points.ravel(), beads.ravel()]
        lights += [(brightness * length).ravel(), bead_light.repeat(_BEAD_POINTS)]
    return np.concatenate(places), np.concatenate(lights)


def _focus(s: Settings, place: np.ndarray, light: np.ndarray, pixels: int) -> np.ndarray:
    """Share each point among four cells of a fine grid, then blur and sum over each pixel."""
    cell = min(s.pixel / _OVERSAMPLING, s.blur)
    cells = int((s.field + 2 * _MARGIN) / cell) + 3
    near = _inside(place, -_MARGIN, s.field + _MARGIN)
    x, y = (place.real[near] + _MARGIN) / cell, (place.imag[near] + _MARGIN) / cell
    right, down = x - np.floor(x), y - np.floor(y)
    corner = y.astype(np.intp) * cells + x.astype(np.intp)
    fine = np.zeros(cells**2, np.float32)
    for row, row_light in enumerate([light[near] * (1 - down), light[near] * down]):
        np.add.at(fine, corner + row * cells, row_light * (1 - right))
        np.add.at(fine, corner + row * cells + 1, row_light * right)
    blur = np.sqrt(s.blur**2 - cell**2 / 6)  # the sharing has done the rest
    apart = np.subtract.outer(np.arange(pixels + 1) * s.pixel, np.arange(cells) * cell - _MARGIN)
    below = (apart > 0).astype(np.float32)
    close = np.abs(apart) < 5 * blur
    below[close] = special.ndtr(apart[close] / blur)
    lens = sparse.csr_array(np.diff(below, axis=0))
    return (lens @ (lens @ fine.reshape(cells, cells)).T).T


def _bodies(s: Settings, rng: Generator, pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """The light of debris, cell bodies and the explant, as flattened domes, and their mask."""
    bodies = []
    for in_a_mm2, radius in [(s.debris, _DEBRIS_RADIUS), (s.cell_bodies, _CELL_RADIUS)]:
        for _ in range(rng.poisson(in_a_mm2 * (s.field / 1000) ** 2)):
            radii = radius * rng.lognormal(0, 0.25, 2)
            bodies.append((rng.uniform(0, s.field, 2), radii, rng.lognormal(-0.5, 1)))
    if s.geometry == "explant":
        bodies.append((np.full(2, s.field / 2), np.full(2, s.explant_radius), 3.0))
    centres = (np.arange(pixels) + 0.5) * s.pixel
    light = np.zeros((pixels, pixels), np.float32)
    mask = np.zeros((pixels, pixels), bool)
    for middle, radii, glow in bodies:
        rows, columns = np.abs(centres - middle[:, None]) < 2 * radii[:, None] + 4 * s.blur
        out = np.hypot.outer(
            (centres[rows] - middle[0]) / radii[0], (centres[columns] - middle[1]) / radii[1]
        )
        depth = (1 - out) * radii.min() / np.hypot(s.blur, s.pixel / np.sqrt(12))
        dome = special.ndtr(depth) * np.exp(-(out**2) / 2)
        light[np.ix_(rows, columns)] += _BODY_GLOW * glow * s.pixel**2 * dome
        mask[np.ix_(rows, columns)] |= depth > -3
    return light, mask


def _expose(s: Settings, rng: Generator, light: np.ndarray) -> np.ndarray:
    """Add haze and background, and count the photons as a camera does."""
    pixels = len(light)
    centres = (np.arange(pixels, dtype=np.float32) + 0.5) / pixels  # in fields
    waves = np.pi * np.arange(pixels) / (pixels * s.pixel)
    damping = np.exp(-np.minimum((waves * _HAZE_WIDTH) ** 2 / 2, 20)).astype(np.float32)
    halo = fft.idctn(fft.dctn(light) * np.outer(damping, damping))
    clouds = _smoother(centres, 1 / 8)
    background = _lognormal(clouds.T @ _noise(rng, len(clouds), clouds), s.background_sd)
    light = (1 - s.haze) * light + s.haze * halo + s.background * s.pixel**2 * background
    off_axis = 2 * (centres - 0.5) ** 2
    light = np.maximum(light, 0) * (1 - s.vignetting * np.add.outer(off_axis, off_axis))
    if s.shot_noise:
        light = rng.poisson(light).astype(np.float32)
    light += s.read_noise * rng.standard_normal(light.shape, np.float32)
    counts = np.clip(np.rint(s.gain * light + s.offset), 0, 2**s.bits - 1)
    return counts.astype(np.uint8 if s.bits <= 8 else np.uint16)
