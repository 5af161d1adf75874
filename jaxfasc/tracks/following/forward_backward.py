"""The forward-backward algorithm of a hidden Markov model, on all tracks at once."""

from itertools import pairwise

import numpy as np

from jaxfasc.tracks.grouped import Array


class Packed:
    """Steps sorted by rank and then by falling length of track, so that each rank is a slice."""

    def __init__(self, rank: Array) -> None:
        track = np.cumsum(rank == 0) - 1
        self.order = np.lexsort((-np.bincount(track)[track], rank))
        self.back = np.argsort(self.order)
        edges = np.append(0, np.cumsum(np.bincount(rank))).tolist()
        # The steps of each rank, and those that come before them on their tracks.
        self.links = [
            (slice(start, end), slice(earlier, earlier + end - start))
            for earlier, (start, end) in zip(edges, pairwise(edges[1:]), strict=False)
        ]

    def posterior(self, start: Array, moves: Array) -> Array:
        """The probability of each move as [from, to, step], given the whole of its track.

        Args:
            start: The weights of the states as [state, step], read at each track's first step.
            moves: The density of each move and of what was seen in it.
        """
        before, moves = start.take(self.order, axis=-1), moves.take(self.order, axis=-1)
        after = np.ones_like(before)
        for now, earlier in self.links:
            ahead = np.add.reduce(before[:, None, earlier] * moves[:, :, earlier])
            before[:, now] = ahead / np.add.reduce(ahead)
        for now, earlier in reversed(self.links):
            behind = np.add.reduce(moves[:, :, now] * after[:, now], axis=1)
            after[:, earlier] = behind / np.add.reduce(behind)
        moves *= before[:, None] * after
        return (moves / moves.sum(axis=(0, 1))).take(self.back, axis=-1)
