"""A matched model in words."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxfasc.tracks.matching.matched_model import MatchedModel


def no_model(condition: str | None, reason: str) -> str:
    whose = condition or "this culture"
    return f"The lattice cannot represent {whose}, since {reason}. So it predicts nothing."


def lines(found: "MatchedModel") -> Iterator[str]:
    config, profile = found.config, found.profile
    count, sizes = len(profile.dishes), found.bundle_size
    whose = "" if found.condition is None else f" of {found.condition}"
    pooled = f", against the mean of {count} samples" if count > 1 else ""
    yield f"The matched model{whose}{pooled}:"
    yield _row("distance (µm)", found.y_um, 0)
    yield _row("bundle size, culture", sizes["culture"], 1)
    yield _row("bundle size, model", sizes["model"], 1)
    yield _row("± in one dish", sizes["model_sd"], 1)
    if found.rules.types > 1:
        yield from (_row(f"purity, {name}", values, 2) for name, values in found.purity.items())
        yield f"Purity is that of fascicles with gaps up to {found.gap:.1f} µm, as in the model."
    culture, model = found.leaving_rate.values()
    if culture and model is not None:
        yield (
            f"Not fitted: leavings per µm followed, {culture:.2g} in the culture and {model:.2g} "
            "in the model."
        )
    yield verdict(found)
    yield from (f"Caution: {caution}" for caution in found.cautions)
    energies = f"E_h = {config['eh']:g}" + (
        f", E_o = {config['eo']:g}" if config["types"] > 1 else ""
    )
    yield (
        f"On steps of {config['dx']:g} by {config['dy']:g} µm: {energies}, "
        f"{'added' if config['additive'] else 'not added'} over shafts; "
        f"stiffness {config['stiffness']:.2f}."
    )
    yield from extent(found)


def verdict(found: "MatchedModel") -> str:
    if found.faults:
        return f"They disagree, so do not trust its predictions: {'; '.join(found.faults)}."
    if not found.adheres:
        return "They agree, with no adhesion: the model predicts no bundles."
    if found.cautions:
        return "They agree, but trust the model only for cultures much like this one."
    return "They agree: the model can be trusted to predict, mostly within a factor of 1.4."


def extent(found: "MatchedModel") -> Iterator[str]:
    """What the width and the height stand for."""
    config, profile = found.config, found.profile
    width, height = config["width"] * profile.dx, config["height"] * profile.dy
    yield f"It has {config['axons']:.0f} axons, {width:.0f} µm of width and {height:.0f} of height."
    if profile.widens:
        at_start = profile.width_for(0)
        growth = (profile.width_for(height) - at_start) / height
        yield f"The culture widens, so its width is {at_start:.0f} µm + {growth:.2f} × the height."


def _row(name: str, values: Sequence[float], digits: int) -> str:
    return f"{name:21}" + "".join(f"{value:7.{digits}f}" for value in values)
