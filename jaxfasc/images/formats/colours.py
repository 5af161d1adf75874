"""What red, green and blue show: one dye, several, or the false colours of a lookup table."""

import numpy as np

COLOURS = ("red", "green", "blue")
_SAMPLED_SIDE = 1000  # pixels, on which the colours are compared
_OTHER_DYE = 0.35  # of the strongest colour's contrast, in another that does not follow it
_NEARLY_WHITE = 0.8  # of the highest value
_LUMINANCE = (0.3, 0.6, 0.1)  # which rises along the usual lookup tables
_BRIGHTEST = 0.995  # a quantile, above which a label may lie
_SHADES = 100
_FEWEST_SHADES = 8  # that must occur, for a curve
_BENT = 0.08  # this and the next are shares of the distance from the darkest shade to the brightest
_ON_THE_CURVE = 0.04


def only_dye(pixels: np.ndarray) -> int | None:
    """The strongest colour, if the others are empty or show the same."""
    sample = _sample(pixels)
    detail = np.nan_to_num(sample[2:, 2:] - sample[:-2, :-2]).reshape(-1, 3)
    is_white = _is_white(sample)
    detail = detail[~(is_white[2:, 2:] | is_white[:-2, :-2]).ravel()]
    products = detail.T.astype(float) @ detail
    best = int(np.argmax(products.diagonal()))
    strongest = products[best, best]
    unexplained = products.diagonal() * strongest - products[best] ** 2
    return None if unexplained.max() > (_OTHER_DYE * strongest) ** 2 else best


def is_grey(pixels: np.ndarray) -> bool:
    return not np.ptp(_sample(pixels), axis=-1).any()


def has_false_colours(pixels: np.ndarray) -> bool:
    """The colours of one dye lie on a line, those of two fill a plane, and false ones a curve."""
    sample = _sample(pixels)
    colours = sample[~_is_white(sample) & np.isfinite(sample).all(axis=-1)]
    if not colours.size:
        return False
    light = colours @ _LUMINANCE
    edges = np.linspace(light.min(), np.quantile(light, _BRIGHTEST), _SHADES + 1)
    shade = np.digitize(light, edges)
    groups = [colours[shade == each] for each in np.unique(shade[shade <= _SHADES])]
    if len(groups) < _FEWEST_SHADES:
        return False
    curve = np.array([each.mean(axis=0) for each in groups]) - groups[0].mean(axis=0)
    span = np.linalg.norm(curve[-1])
    bend = np.linalg.norm(np.cross(curve, curve[-1] / span), axis=1).max()
    scatter = max(np.linalg.norm(each.std(axis=0)) for each in groups)
    return bool(bend > _BENT * span and scatter < _ON_THE_CURVE * span)


def is_lookup_table(palette: np.ndarray) -> bool:
    """Fiji saves grey values with a table of 8-bit colours that ends brighter than it starts."""
    steps = np.abs(np.diff(palette.astype(int), axis=0)).max(initial=0)
    is_smooth = steps <= 16  # as no palette of a photograph's commonest colours is
    return bool(is_smooth and palette[-1].sum() > palette[0].sum())


def _sample(pixels: np.ndarray) -> np.ndarray:
    step = -(-max(pixels.shape) // _SAMPLED_SIDE)
    return pixels[::step, ::step].astype(np.float32)


def _is_white(sample: np.ndarray) -> np.ndarray:
    """A white scale bar is in every colour, and must not outweigh the axons."""
    return sample.min(axis=-1) >= _NEARLY_WHITE * np.nanmax(sample)
