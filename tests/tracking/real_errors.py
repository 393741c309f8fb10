"""Errors to add to simulated observations. They are made here, by other means than the tracker's model has.

Each maker takes a random generator, evenly spaced times and a station, and returns metres of path.
"""

import numpy as np
from scipy.signal import lfilter

from tests.tracking.world import DAY, HOUR, NS

C = 299_792_458.0
NANOSECOND_M = C * 1e-9


def markov(sigma_m, memory_s, freedom=np.inf):
    """A first-order process. With few degrees of freedom its kicks are Student's t, so it jumps."""

    def make(random, times_s, station):
        kicks = random.standard_normal(len(times_s))
        if np.isfinite(freedom):
            kicks = random.standard_t(freedom, len(times_s)) * np.sqrt(1 - 2 / freedom)
        fading = np.exp(-(times_s[1] - times_s[0]) / memory_s)
        kicks[1:] *= np.sqrt(1 - fading**2)
        return sigma_m * lfilter([1.0], [1.0, -fading], kicks)

    return make


def wave(amplitude_m):
    return lambda random, times_s, station: amplitude_m * np.cos(2 * np.pi * (times_s / DAY + random.random()))


def flicker(sigma_m):
    """Equal power in each octave, from two intervals to four times the whole span."""

    def make(random, times_s, station):
        spectrum = np.fft.rfft(random.standard_normal(4 * len(times_s)))
        spectrum[0], spectrum[1:] = 0.0, spectrum[1:] / np.sqrt(np.arange(1, len(spectrum)))
        series = np.fft.irfft(spectrum)
        return sigma_m * series[: len(times_s)] / series.std()

    return make


def heavy_tails(sigma_m):
    """Student's t with three degrees of freedom, both from one epoch to the next and over an hour or two."""
    slow = markov(sigma_m, 1.5 * HOUR, freedom=3)
    return lambda random, times_s, station: (
        slow(random, times_s, station) + sigma_m / 4 * random.standard_t(3, len(times_s))
    )


def ionosphere(slot_deg, peak_tecu=50.0):
    """At 4 GHz, uncorrected: a hump after local noon that differs from day to day, with travelling disturbances."""

    def make(random, times_s, station):
        local_hours = (times_s / HOUR + 12 + station.longitude_deg / 15) % 24
        hump = np.maximum(np.cos(2 * np.pi * (local_hours - 14) / 30), 0.0)
        weather = 1 + markov(0.2, DAY)(random, times_s, station) + markov(0.03, 1200)(random, times_s, station)
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg - slot_deg])
        cosine = np.cos(latitude) * np.cos(longitude)
        cos_elevation = np.sqrt(1 - cosine**2) / np.sqrt(1 + 0.1513**2 - 2 * 0.1513 * cosine)
        slant = 1 / np.sqrt(1 - (6371 / 6721 * cos_elevation) ** 2)
        return 40.3e16 / 4e9**2 * slant * weather * (5 + peak_tecu * np.cos(latitude) * hump)

    return make


def together(*makers):
    return lambda random, times_s, station: sum(make(random, times_s, station) for make in makers)


def spoilt(config, observations, make, seed=0, *, ranges_too=False):
    """A station's error lengthens the path to it: so it enters each delay with a sign, and perhaps its range."""
    times_ns, epoch = np.unique([each.time_ns for each in observations], return_inverse=True)
    interval_ns = np.diff(times_ns).min()
    places = (times_ns - times_ns[0]) // interval_ns
    times_s = (times_ns[0] + interval_ns * np.arange(places[-1] + 1)) / NS
    random = np.random.default_rng([seed, 77])
    errors_m = {name: make(random, times_s, station)[places] for name, station in config.stations.items()}

    def error(link, k):
        first, last = errors_m[link.stations[0]][k], errors_m[link.stations[-1]][k]
        return (last - first) / C if link.type == "delay" else first * ranges_too

    return [each._replace(value=each.value + error(each.link, k)) for each, k in zip(observations, epoch, strict=True)]
