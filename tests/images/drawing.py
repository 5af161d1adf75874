"""Images whose brightness is known exactly: straight lines, drawn from a formula."""

import numpy as np

PIXEL = 0.8  # µm
SIDE = 400  # pixels
BACKGROUND = 200.0


def lines(brightness, seed=0, width=0.7, angle=None, noise=3.0, side=SIDE):
    """One line for each `brightness`, which is grey × µm across it. `width` is an s.d. in µm."""
    random = np.random.default_rng(seed)
    y, x = ((np.indices((side, side)) - side / 2 + 0.5) * PIXEL).astype(np.float32)
    image = random.normal(BACKGROUND, noise, y.shape).astype(np.float32)
    for each in brightness:
        turn = random.uniform(0, np.pi) if angle is None else random.normal(angle, 0.25)
        offset = random.uniform(-0.7, 0.7) * side * PIXEL
        across = (y * float(np.cos(turn)) - x * float(np.sin(turn)) - offset) / width
        near = np.abs(across) < 5
        image[near] += each * np.exp(-(across[near] ** 2) / 2) / (width * np.sqrt(2 * np.pi))
    return image


def discs(count, radius, height, seed=0):
    random = np.random.default_rng(seed)
    y, x = np.indices((SIDE, SIDE), np.float32) * PIXEL
    image = np.zeros(y.shape, np.float32)
    for row, column in random.uniform(20, SIDE * PIXEL - 20, (count, 2)).tolist():
        image += height * np.clip(radius + 0.5 - np.sqrt((y - row) ** 2 + (x - column) ** 2), 0, 1)
    return image
