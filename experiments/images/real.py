"""What must and must not change a real image's bundle brightness, beside the usual method.

    python -m experiments.images.real FOLDER

The manual's page on images says where the folder's files come from.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from experiments.images.skeleton import along_skeleton
from jaxfasc import images

NEURITEX_PIXEL = 0.663  # µm
FIELDS = ("axons_a_04h.png", "axons_b.png", "axons_c.png", "ipsc.czi")
LATER = ("axons_a_07h.png", "axons_a_10h.png")


def measures(pixels: np.ndarray, size: float) -> np.ndarray:
    (image,) = images.measure(pixels, pixel_size=size).images
    return np.array([image.bundle_brightness.estimate, *along_skeleton(pixels, size)])


def changes(pixels: np.ndarray, size: float) -> Iterator[tuple[str, np.ndarray]]:
    """Each over the measure of the same part of the image, unchanged."""
    own = measures(pixels, size)
    yield "added to itself turned by 180°", measures(pixels + pixels[::-1, ::-1], size) / own
    yield "added to itself one pixel off", measures(pixels[1:] + pixels[:-1], size) / own
    yield "added to itself one pixel aside", measures(pixels[:, 1:] + pixels[:, :-1], size) / own
    yield "turned by 90°", measures(np.rot90(pixels), size) / own
    turned = ndimage.rotate(pixels, 37, cval=0.0, order=3)
    yield "turned by 37°, in a blank margin", measures(turned, size) / own
    binned = pixels.reshape(len(pixels) // 2, 2, -1, 2).mean(axis=(1, 3))
    yield "binned by 2", measures(binned, 2 * size) / own
    yield "with 1,000 added", measures(pixels + 1000, size) / own


def loaded(path: Path) -> tuple[np.ndarray, float]:
    image = images.read(path, channel=1)
    return image.pixels.astype(np.float32), image.pixel_size or NEURITEX_PIXEL


def main(folder: Path) -> None:
    rows: dict[str, list[np.ndarray]] = {}
    for name in FIELDS:
        for change, ratios in changes(*loaded(folder / name)):
            rows.setdefault(change, []).append(ratios)
    earlier = measures(*loaded(folder / FIELDS[0]))
    rows["3 and 6 hours later"] = [measures(*loaded(folder / name)) / earlier for name in LATER]
    print(f"{'':34} ours | the skeleton's width | its light, for {', '.join(FIELDS)}")
    for change, ratios in rows.items():
        methods = (" ".join(f"{each:.2f}" for each in method) for method in np.transpose(ratios))
        print(f"{change:34} {' | '.join(methods)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
