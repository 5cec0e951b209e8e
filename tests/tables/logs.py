"""A logger's table of a pump with H = 20 − Q²/500 m and P = 6 + 0.13·Q kW, for Q in L/s."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

TRAVEL = 4.0  # s from one setting to the next


def logged(flows, dwell=30.0, rate=2.0, lag=0.0, wander=0.0, seed=0):
    """The flow meter may `lag`, and `wander` with a memory of 5 s. Every reading has 0.3 % of noise."""
    chance = np.random.default_rng(seed)
    times = np.arange(0, len(flows) * (dwell + TRAVEL) - TRAVEL, 1 / rate)
    corners = np.arange(len(flows))[:, None] * (dwell + TRAVEL) + [0, dwell]
    flow = shown = np.interp(times, corners.ravel(), np.repeat(flows, 2))
    if lag:
        kept = np.exp(-1 / rate / lag)
        shown = flow[0] + lfilter([1 - kept], [1, -kept], flow - flow[0])
    kept = np.exp(-1 / rate / 5)
    shown = shown * (1 + wander * lfilter([(1 - kept**2) ** 0.5], [1, -kept], chance.normal(size=len(times))))
    columns = {"flow [L/s]": shown, "head [m]": 20 - flow**2 / 500, "shaft_power [kW]": 6 + 0.13 * flow}
    noisy = {name: values * chance.normal(1, 0.003, len(times)) for name, values in columns.items()}
    return pd.DataFrame({"time [s]": times} | noisy)
