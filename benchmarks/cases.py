"""A tracking case as both environments read it: a folder with config.toml and observations.jsonl.gz."""

import gzip
import json
import tomllib
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    config: dict
    epochs: list[list[dict]]
    """The observations, by time."""

    @property
    def satellite(self):
        (only,) = self.config["satellites"].values()
        return only

    @property
    def elapsed_s(self):
        """Of each epoch, from the first."""
        times = np.array([epoch[0]["time"].rstrip("Z") for epoch in self.epochs], "M8[ms]")
        return ((times - times[0]) / np.timedelta64(1, "s")).tolist()


@cache
def read_case(folder):
    with gzip.open(Path(folder) / "observations.jsonl.gz") as lines:
        observations = sorted(map(json.loads, lines), key=lambda each: each["time"])
    epochs = [list(epoch) for _, epoch in groupby(observations, key=lambda each: each["time"])]
    return Case(tomllib.loads((Path(folder) / "config.toml").read_text()), epochs)
