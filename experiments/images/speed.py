"""The processor time and peak memory of `jaxfasc measure`, with its pictures. For Linux.

python -m experiments.images.speed
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

from experiments.images.render import Settings, render

SIDE = 1000  # pixels of one field
PIXEL = 0.65  # µm
MARGIN = 300  # blank pixels at the left of a mosaic
BYTES_IN_A_KILOBYTE = 1024


def cost(path: Path, pixel: float) -> str:
    command = [sys.executable, "-m", "jaxfasc", "measure", path.name, f"--pixel-size={pixel}um"]
    with subprocess.Popen(command, cwd=path.parent, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    gigabytes = used.ru_maxrss * BYTES_IN_A_KILOBYTE / 1e9
    outcome = "refused" if status else "measured"
    return f"{outcome} in {used.ru_utime + used.ru_stime:.1f} s and {gigabytes:.2f} GB"


def main(folder: Path) -> None:
    settings = Settings(field=SIDE * PIXEL, pixel=PIXEL, size=3, direction=1.2, debris=200.0)
    field = render(settings, seed=0).image
    mosaic = np.pad(field, (0, 9 * SIDE), mode="symmetric")
    mosaic[:, :MARGIN] = 0
    tifffile.imwrite(folder / "field.tif", field)
    tifffile.imwrite(folder / "mosaic.tif", mosaic)
    tifffile.imwrite(folder / "huge.tif", shape=(30 * SIDE, 30 * SIDE), dtype=np.uint8)
    print("1 megapixel:", cost(folder / "field.tif", PIXEL), flush=True)
    print("900 megapixels:", cost(folder / "huge.tif", PIXEL), flush=True)
    for pixel in (PIXEL, 1.3):  # from 1 µm on, every pixel is a cell
        print(f"100 megapixels of {pixel} µm:", cost(folder / "mosaic.tif", pixel), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
