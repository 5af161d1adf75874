"""Each step of a cone, with what came before it and the shafts that it could follow or join."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from jaxfasc.tracks.following.bundles import MOST_FURTHER
from jaxfasc.tracks.following.neighbours import Neighbours
from jaxfasc.tracks.following.paths import Paths, unit
from jaxfasc.tracks.grouped import Array, continuing, firsts

APPROACHES = np.array([1.5, 3, 5, 8])  # µm: classes of how near a cone is heading for a shaft
_GUIDE = 7.0  # µm: no shaft further off is a guide
CONTACT = 3.5  # µm: a cone that comes this near a shaft has met it,
_CONTACT_OVER_USUAL = 2.5  # or further off, so that few followers are ever out of contact
_FORGETTING = 1.5  # the offset a step ago says this much less of which shaft is the guide
_MEMORIES = (1, 2, 4, 10, 30)  # steps back, of the chords that foretell a free cone's heading
_TIP = 8.0  # µm beyond a step within which a shaft's end may release the cone
_WAKE = 20.0  # µm for which a released cone may stay beside the others of its bundle
_BUNDLED = 3.0  # µm from the nearest shaft, within which others are of its bundle


@dataclass(frozen=True, eq=False)
class Options:
    """Shafts that a step might end beside: the cone's offset from each, before and after it.

    Attributes:
        doubt: In µm, how far the cone's course so far is from that of a follower of this shaft.
        slant: The cosine between step and shaft, which turns a density of offsets into one across
            the step.
    """

    step: Array
    before: Array
    after: Array
    doubt: Array
    slant: Array
    unlike: Array


@dataclass(frozen=True, eq=False)
class Steps:
    """All steps but the first of each track, in order.

    Attributes:
        node: Where it starts, in its dish's `Paths`.
        rank: How many of its track's steps come before it.
        turn, chords: Its direction, and those of the chords that lead up to it, as [step, memory],
            in radians from the longest chord.
        censored: Whether a run may end in it for want of a shaft, or unseen.
        clear: Whether it starts out of contact with every shaft.
        approach: The class of the nearest shaft that it is heading for and not yet touching.
        meets: Whether it comes into contact after two clear nodes; one may be the blur's doing.
        shaft, bundle: The nearest shaft that could be its guide, and how many lie there; or −1, 0.
        further: The bundle's shafts beyond the first, as the mean of both ends.
    """

    node: Array
    dish: Array
    rank: Array
    length: Array
    previous: Array
    turn: Array
    chords: Array
    censored: Array
    clear: Array
    approach: Array
    meets: Array
    shaft: Array
    bundle: Array
    further: Array
    guides: Options
    targets: Options

    @property
    def may_join(self) -> Array:
        """Whether a joining counts: no bundle is near, and no shaft's end has just let go."""
        return (self.further == 0) & ~self.censored


def contact_of(usual: float) -> float:
    """The µm within which a cone has met a shaft, if followers are `usual` from their guides."""
    return max(CONTACT, _CONTACT_OVER_USUAL * usual)


def steps_of(paths: Paths, near: Neighbours, usual: float) -> Steps:
    """`usual` is the median distance of a follower from its guide, in µm."""
    contact = contact_of(usual)
    node = continuing(paths.axon, 2) - 1
    number = np.full(len(paths.axon), -1)
    number[node] = np.arange(len(node))
    start, length = paths.first[paths.axon[node]], np.abs(paths.step[node])
    chords = unit(
        paths.place[node, None] - paths.place[(node[:, None] - _MEMORIES).clip(start[:, None])]
    )
    heading, course = unit(chords.sum(axis=1)), unit(paths.step[node])

    entry = np.flatnonzero(number[near.node] >= 0)
    step, before = number[near.node[entry]], near.offset[entry]
    expected = before + length[step] * (heading[step] * near.tangent[entry].conj()).imag
    nearest = np.where(before * expected < 0, 0, np.minimum(np.abs(before), np.abs(expected)))
    kept = (nearest < APPROACHES[-1]) | (np.abs(before) < length[step] + contact)
    entry, step, before, nearest = entry[kept], step[kept], before[kept], nearest[kept]
    after, earlier = near.beside(entry, 1), near.beside(entry, -1)
    slant = np.abs((course[step] * near.tangent[entry].conj()).real)
    unlike = paths.kind[near.shaft[entry]] != paths.kind[paths.axon[near.node[entry]]]

    def any_of(chosen: Array) -> Array:
        return np.bincount(step[chosen], minlength=len(node)) > 0

    def options(chosen: Array, doubt: Array) -> Options:
        return Options(*(column[chosen] for column in (step, before, after, doubt, slant, unlike)))

    touching, is_guide = np.abs(before) < contact, np.abs(before) < _GUIDE
    is_target = (np.abs(earlier) > contact) & (nearest < APPROACHES[-1])
    approach = np.full(len(node), len(APPROACHES))
    np.minimum.at(approach, step[is_target], np.digitize(nearest[is_target], APPROACHES))
    clear = ~any_of(touching)
    crosses = np.isfinite(after) & (np.sign(before) != np.sign(after))

    ending = (near.room[entry] < length[step] + _TIP) | (near.span[entry] > paths.gap)
    released = any_of(ending & touching)
    latest = np.maximum.accumulate(np.where(released, node, -1))
    in_wake = (latest >= start) & (paths.arc[node] - paths.arc[latest] <= _WAKE)
    leftwards = before * np.sign((heading[step] * near.tangent[entry].conj()).real)
    guide = np.flatnonzero(is_guide)
    guide = guide[np.lexsort((np.abs(before[guide]), step[guide]))]
    guide = guide[firsts(step[guide])]
    shaft, middle = np.full(len(node), -1), np.full(len(node), np.inf)
    shaft[step[guide]], middle[step[guide]] = near.shaft[entry[guide]], leftwards[guide]
    in_bundle = np.abs(leftwards - middle[step]) < _BUNDLED
    bundle = np.bincount(step[in_bundle], minlength=len(node))
    ahead = np.where(np.diff(node, append=0) == 1, np.roll(bundle, -1), 0)
    was_clear = np.roll(clear, 1) | (node == start + 1)
    ends = np.array([bundle, np.where(ahead > 0, ahead, bundle)])
    return Steps(
        node=node,
        dish=np.zeros(len(node), int),
        rank=node - start - 1,
        length=length,
        previous=np.abs(paths.step[node - 1]),
        turn=np.angle(course * chords[:, -1].conj()),
        chords=np.angle(chords[:, :-1] * chords[:, -1:].conj()),
        censored=in_wake | paths.is_gap[node],
        clear=clear,
        approach=approach,
        meets=was_clear & clear & any_of(crosses | (np.abs(after) < contact)),
        shaft=shaft,
        bundle=bundle,
        further=(ends - 1).clip(0, MOST_FURTHER).mean(axis=0),
        guides=options(
            is_guide, np.hypot(before, np.minimum(np.abs(earlier), _GUIDE) / _FORGETTING)
        ),
        targets=options(is_target, nearest),
    )


def pooled(numbered: Mapping[int, Steps]) -> Steps:
    dishes = list(numbered.values())
    counts = [len(dish.node) for dish in dishes]

    def joined(parts: Sequence[object], name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    def options(parts: list[Options]) -> Options:
        shift = np.repeat(np.cumsum(counts) - counts, [len(part.step) for part in parts])
        step, *rest = (joined(parts, field.name) for field in fields(Options))
        return Options(step + shift, *rest)

    columns = {f.name: joined(dishes, f.name) for f in fields(Steps) if f.type is not Options}
    return Steps(
        **columns | {"dish": np.repeat(list(numbered), counts)},
        guides=options([dish.guides for dish in dishes]),
        targets=options([dish.targets for dish in dishes]),
    )
