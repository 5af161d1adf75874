"""The functions of `jaxfasc.tracks`: they check the settings and choose the method."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax

from jaxfasc.checks import refuse_traced, whole
from jaxfasc.fitting.free_parameters import energy_names
from jaxfasc.io.units import Units
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.parameters import MAX_TYPES, Model
from jaxfasc.tracks.calibration import Choices, calibrated, choices_from
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.energies import energies_to_fit
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.following.fit import fit_smooth, measure_smooth
from jaxfasc.tracks.formats import write_swc, write_track_table
from jaxfasc.tracks.lattice.dish import MOST_TYPES, Dish
from jaxfasc.tracks.lattice.filming import history
from jaxfasc.tracks.lattice.fit import fit_by_condition
from jaxfasc.tracks.lattice.measures import measure_dishes
from jaxfasc.tracks.lattice.placement import place
from jaxfasc.tracks.lattice.recognition import lies_on_lattice, zigzags
from jaxfasc.tracks.levels import checked_levels
from jaxfasc.tracks.measure_result import TrackMeasures
from jaxfasc.tracks.samples import Sample, blamed_on, samples_of, under_condition

Files = Tracks | Sequence[Tracks] | Mapping[str, Tracks | Sequence[Tracks]]

_SETTINGS = (
    "pixel_size",
    "frame_interval",
    "cone_reach",
    "direction",
    "blur",
    "dx",
    "dy",
    "dt",
    "boundary",
    "width",
    "lifetime",
    "types",
    "method",
)
_METHODS = ("following", "lattice")


def measure(
    tracks: Files, *, levels: Sequence[int | str] | None = None, **settings: Any
) -> TrackMeasures:
    """Fascicle size and purity along the growth, and how often cones join and leave shafts.

    Args:
        tracks: From `read` or `simulate`. Each sample of each is a dish of its own.
            A dictionary of them names their conditions.
        levels: The rows on which to measure, or distances such as "200um"; eleven by default. On
            smooth tracks rows are `dy` apart, from the line of starts or from an explant's rim.
        settings: What you know. All but a missing scale is otherwise found from the data.

            - `pixel_size`: one unit of x and y, for files in pixels or with no unit.
            - `frame_interval`: the time between frames.
            - `cone_reach`: 2 Δx, 10 µm by default.
            - `dx`, `dy`, `dt`: the lattice steps.
            - `direction`: of growth, in degrees from the x axis towards the y axis.
            - `blur`: the error of a position.
            - `boundary`, `width`, `lifetime`: as in `Model`, or with a unit.
            - `types`: 1 to ignore the axons' labels.
            - `method`: "lattice" for simulated tracks whose lattice does not show, or "following".

    Raises:
        NotDirectedGrowthError: A ValueError for trees, diffusing particles and the like.
    """
    refuse_traced("levels", levels)
    levels = checked_levels(levels)
    samples, types, choices, notes = _samples(tracks, settings)
    if dishes := _on_lattice(samples, types, choices, settings.get("method"), notes):
        found = measure_dishes(dishes, types, levels)
    else:
        found = measure_smooth(samples, types, choices, levels)
    return replace(found, notes=(*notes, *found.notes))


def fit(
    tracks: Files,
    *,
    free: str | Sequence[str] | None = None,
    adhesion: Adhesion | None = None,
    rule: str = "metropolis",
    reach: int = 1,
    additive: bool = True,
    seed: int = 0,
    **settings: Any,
) -> TrackFit:
    """The energies that explain the tracks, with 95% intervals.

    Smooth tracks are tested for following, and their rate of leaving a shaft gives the energy.
    Tracks on a lattice get their exact likelihood, or else are matched by simulated replicas.

    Args:
        tracks, settings: As for `measure`.
        free: "e_h", "e_o", both, or "matrix". By default e_h, and e_o if the axons have types.
        adhesion: The energy that is not free.
        rule, reach, additive: As in `Model`.
        seed: For what is simulated, and for deaths that were not seen.
    """
    refuse_traced("adhesion", adhesion)
    seed = whole("seed", seed, 0, 2**32 - 1)
    Model(rule=rule, reach=reach, additive=additive)  # refuse bad settings before any work
    samples, types, choices, notes = _samples(tracks, settings)
    model = Model(height=1, types=len(types) or 1, rule=rule, reach=reach, additive=additive)
    free = None if free is None else energy_names(free)
    energies = energies_to_fit(model, adhesion or Adhesion(), free)
    if dishes := _on_lattice(samples, types, choices, settings.get("method"), notes):
        found = fit_by_condition(samples, dishes, types, energies, seed)
    else:
        found = fit_smooth(samples, types, choices, energies, seed)
    return replace(found, notes=(*found.notes, *notes), settings=settings | {"seed": seed})


def simulate(
    model: Model,
    adhesion: Adhesion,
    key: jax.Array,
    *,
    duration: int,
    every: int = 1,
    still: bool = False,
    units: Units = Units(),  # noqa: B008 (it is immutable)
) -> Tracks:
    """The realization that `jaxfasc.simulate` has for this key, as a camera would record it.

    Lengths are in µm and times in seconds. An axon that crosses a periodic seam goes on beyond it.

    Args:
        duration, every: In ticks: how long the culture grows, and the time between frames.
        still: In place of the cones' tracks, the axons alive at the end, with no times.
    """
    refuse_traced("the energy or the key", (adhesion, key))
    every, grown = whole("every", every, 1), history(model, adhesion, key, duration)
    if still:
        return grown.traced(units.dx, units.dy)
    return grown.filmed(every, units.dx, units.dy, units.dt)


def export(tracks: Tracks, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Writes SWC if `path` ends in .swc, and a table of one row a point if it ends in .csv."""
    write = {".swc": write_swc, ".csv": write_track_table}.get(Path(path).suffix.lower())
    if write is None:
        raise ValueError(f"{path} names no format: end it in .swc or .csv")
    if not isinstance(tracks, Tracks):
        raise ValueError(f"got a {type(tracks).__name__}: pass what jaxfasc.tracks.simulate gives")
    if Path(path).exists() and not overwrite:
        raise ValueError(f"{path} exists: choose another name, or pass overwrite=True")
    write(tracks, path)


def _on_lattice(
    samples: Sequence[Sample], types: list[str], choices: Choices, method: Any, notes: list[str]
) -> list[Dish]:
    """The dishes, or none if the tracks are smooth. Adds to the `notes`."""
    if method is not None and method not in _METHODS:
        raise ValueError(f"method is {method!r}: choose from {', '.join(_METHODS)}")
    if method == "following":
        return []
    dishes = []
    for sample in samples:
        with blamed_on(sample.name):
            if method == "lattice" or lies_on_lattice(sample, choices):
                dishes.append(place(sample, choices))
    if method == "lattice":
        notes.append(
            "The lattice's methods were asked for. They do not test for following, and hold only "
            "for simulated tracks."
        )
    elif not dishes and any(each.stems.one_way and zigzags(each.stems) for each in samples):
        notes.append(
            "The cones zigzag, but no lattice shows in their places, so they are taken for real "
            "ones. If they are simulated, give the method lattice (--method lattice)."
        )
    if 0 < len(dishes) < len(samples):
        raise ValueError(
            f"{len(dishes)} of the {len(samples)} samples lie on a lattice, as simulated ones do, "
            "and the others are smooth: their methods differ, so give the two kinds separately"
        )
    if dishes and len(types) > MOST_TYPES:
        raise ValueError(
            f"the axons have {len(types):,} types, more than {MOST_TYPES}, which is the most for "
            "tracks on a lattice: label them with fewer, or give types 1 to treat all alike"
        )
    return dishes


def _files(tracks: Any) -> list[Any]:
    if not isinstance(tracks, Mapping):
        return list(tracks) if isinstance(tracks, list | tuple) else [tracks]
    return [
        under_condition(each, str(name)) if isinstance(each, Tracks) else each
        for name, group in tracks.items()
        for each in _files(group)
    ]


def _samples(
    tracks: Files, settings: dict[str, Any]
) -> tuple[list[Sample], list[str], Choices, list[str]]:
    """The samples, the labels of their types, the user's choices, and what the readers said."""
    for name in settings.keys() - _SETTINGS:
        raise TypeError(f"unknown setting {name!r}: choose from {', '.join(_SETTINGS)}")
    if not (files := _files(tracks)):
        raise ValueError("there are no tracks: pass what jaxfasc.tracks.read gives")
    choices, types = choices_from(settings), settings.get("types")
    types = None if types is None else whole("types", types, 1, MAX_TYPES)
    scaled, notes = [], []
    for number, each in enumerate(files, 1):
        name = "" if each.sample is None else f" ({each.sample[0]})"  # the command's has the path
        which = f"File {number}{name}: " if len(files) > 1 else ""
        try:
            scaled.append(
                calibrated(each, settings.get("pixel_size"), settings.get("frame_interval"), files)
            )
        except ValueError as error:
            raise type(error)(f"{which}{error}") from None
        remarks = (*scaled[-1].notes, *(f"Left out {entry}." for entry in each.left_out))
        notes += [which + remark for remark in remarks]
    return *samples_of(scaled, types, choices.reach), choices, notes
