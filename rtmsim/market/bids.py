"""Arithmetic on stepped energy bids."""

import numpy as np

from rtmsim.arrays import Array
from rtmsim.inputs.case import Resources


def step_widths(values: Resources, low: Array, high: Array) -> Array:
    """(resources, steps, intervals): the MW of each step between two outputs. The outer steps go on for ever."""
    ends = values.bid_mw.copy()
    ends[:, :-1][np.isnan(ends[:, 1:])] = np.inf
    ends[:, -1] = np.inf
    reached = np.clip(ends, low[:, None], np.maximum(low, high)[:, None])
    return np.diff(reached, axis=1, prepend=low[:, None])


def bid_integral(values: Resources, start: Array, end: Array) -> Array:
    """$/h of moving from one output to another; negative when `end` is the lower, at a positive price."""
    widths = step_widths(values, np.minimum(start, end), np.maximum(start, end))
    return np.sign(end - start) * np.nansum(widths * values.bid_price, axis=1)
