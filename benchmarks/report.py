"""Lines of the two tables, and their Markdown."""

import os
import platform
from pathlib import Path
from typing import NamedTuple

SPEED_COLUMNS = "Work", "Tracker", "Peer", "Ratio", "Target", "Met"
ACCURACY_COLUMNS = (
    "Case",
    "Estimator",
    "Real-time rms (m)",
    "Within 3 sigma (%)",
    "24 h prediction rms (m)",
    "12 h range prediction rms (m)",
)


class Speed(NamedTuple):
    work: str
    tracker: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: str = ""


def against(work, own_s, peer, peer_s, target=None):
    """A comparison of two times. The target is a ratio."""
    ratio = peer_s / own_s
    goal = (f"{target:g}x", verdict(ratio >= target)) if target else ()
    return Speed(work, duration(own_s), f"{peer} {duration(peer_s)}", f"{figure(ratio)}x", *goal)


def alone(work, measured, target, met):
    return Speed(work, measured, target=target, met=verdict(met))


def verdict(met):
    return "yes" if met else "**no**"


def figure(value):
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds):
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{figure(seconds * factor)} {unit}"


def markdown(columns, lines):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (columns, ["---"] * len(columns), *lines))


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    return (
        f"{next(names, platform.machine())}, {len(os.sched_getaffinity(0))} cores, {memory_gb:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )
