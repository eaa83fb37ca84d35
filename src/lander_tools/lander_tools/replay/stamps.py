"""Which of a topic's header stamps can be believed."""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from lander_core.maths.vector import Array
from lander_core.signals import MAX_CYCLE_NS
from lander_ros.wire.messages import read_stamp
from lander_tools.bags.reader import Bag

_NEIGHBOURS = 401  # messages that a stamp is compared with; under half of them may be wrong
_EARLY_S = 1.0  # a message may be logged late, but not before it was measured


@dataclass(frozen=True)
class Stamps:
    absent: bool  # the driver leaves the header empty, so the time of logging has to serve
    wrong: NDArray[np.bool_]  # for each message, in the order recorded


def judge_stamps(bag: Bag, topics: list[str]) -> dict[str, Stamps]:
    times = {topic: array("d") for topic in topics}
    for topic, logged_ns, data in bag.entries(times):
        times[topic].extend((bag.decoded(topic, data, read_stamp) / 1e9, logged_ns / 1e9))
    return {topic: _judge(*np.reshape(pairs, (-1, 2)).T) for topic, pairs in times.items()}


def _judge(stamps: Array, logged: Array) -> Stamps:
    """A stamp is wrong if it departs from its neighbours, and the time of logging does not."""
    empty = stamps == 0.0
    if 2 * empty.sum() > len(stamps):
        return Stamps(True, np.zeros_like(empty))
    size = min(_NEIGHBOURS, len(stamps) - 1 | 1)
    ahead = [each - median_filter(each, size, mode="mirror") for each in (stamps, stamps - logged)]
    late_s = np.where(empty, _EARLY_S, MAX_CYCLE_NS / 1e9)
    wrong = (np.minimum(*ahead) > _EARLY_S) | (np.maximum(*ahead) < -late_s)
    wrong[1:] |= empty[1:] & (stamps[:-1] > 0.0)
    return Stamps(False, wrong)
