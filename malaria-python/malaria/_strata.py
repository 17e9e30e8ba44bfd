"""Arrays and labelled tables as the values of a stratified name."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._diagnostics import refusal


def in_order_of(name: str, elements: list[str], values: Any) -> list[Any]:
    """A value for each of a name's elements, such as `c[child,north]`. pandas' labels are matched where it has them."""
    subscripts = [element[len(name) + 1 : -1].split(",") for element in elements]
    strata = [list(dict.fromkeys(labels)) for labels in zip(*subscripts)]
    if np.ma.is_masked(values):
        raise refusal(f"`{name}` was given masked values", "E09")
    numbers = np.array(values, dtype=object)
    if numbers.size != len(elements):
        raise refusal(f"`{name}` has {len(elements)} elements, and was given {numbers.size} values", "E09")
    shape = tuple(map(len, strata))
    if numbers.ndim > 1 and numbers.shape != shape:
        raise refusal(f"`{name}` has the shape {shape}, and was given {numbers.shape}", "E09")
    for dimension, axis in enumerate(getattr(values, "axes", [])):
        labels = [str(label) for label in axis]
        is_unlabelled = labels == [str(position) for position in range(len(labels))]
        if sorted(labels) == sorted(strata[dimension]):
            numbers = numbers.take([labels.index(label) for label in strata[dimension]], axis=dimension)
        elif not is_unlabelled:
            raise refusal(f"`{name}` has the labels {strata[dimension]}, and was given {labels}", "E09")
    return list(numbers.ravel())
