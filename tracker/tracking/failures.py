"""Telling a numerical failure, which some input can cause, from a bug."""

import traceback
from typing import NamedTuple

import numpy as np

from tracker.errors import InputError

NUMERICAL = (ArithmeticError, np.linalg.LinAlgError, InputError)
"""The last is for an orbit or a time that the tables do not reach. Any other exception is a bug."""


class Bug(NamedTuple):
    satellite: str
    traceback: str

    @classmethod
    def of(cls, satellite: str, error: Exception) -> "Bug":
        return cls(satellite, "".join(traceback.format_exception(error)))

    def __str__(self) -> str:
        return f"{self.satellite} met a bug in the tracker itself. Please report it, with this:\n{self.traceback}"


def describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
