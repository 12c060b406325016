"""Connected components, on whole arrays."""

import numpy as np

from cadroots.numerics.arrays import Ints


def lowest_connected(count: int, first: Ints, second: Ints) -> Ints:
    """Return for each item the lowest that is joined to it by links from `first` to `second`."""
    labels = np.arange(count)
    while (apart := labels[first] != labels[second]).any():
        first, second = first[apart], second[apart]
        ends = labels[first], labels[second]
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while ((higher := labels[labels]) != labels).any():
            labels = higher
    return labels


def numbered(labels: Ints) -> tuple[Ints, Ints]:
    """Turn the result of `lowest_connected` into the lowest items, and numbers from 0 for all."""
    lowest = labels == np.arange(len(labels))
    return np.flatnonzero(lowest), (lowest.cumsum() - 1)[labels]
