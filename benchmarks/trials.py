"""Timing one piece of work in a process of its own, in either environment.

A task is a function that does the work once and returns a `Trial`. It times the work alone, and not the check.
"""

import importlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
_FEWEST_REPEATS = 3
_RANKING_S = 3.0


class Stopwatch:
    def __enter__(self):
        self._start, self._start_cpu = time.perf_counter(), time.thread_time()
        return self

    def __exit__(self, *_):
        self.seconds, self.stopped_at = time.perf_counter() - self._start, time.time()
        self.cpu_s = time.thread_time() - self._start_cpu


class Trial(NamedTuple):
    watch: Stopwatch
    error_m: float
    note: str = ""


class Timing(NamedTuple):
    cold_s: float
    """From the launch of the process to the end of the first trial."""
    warm_s: float
    """The fastest of the later trials: noise only ever adds time."""
    error_m: float
    note: str


def call(function, *arguments, home=None, env=None):
    """The result of `module:function` from a new process, in the environment that it, or else `home`, belongs to."""
    python = PEERS_PYTHON if (home or function).startswith("peers.") else sys.executable
    with tempfile.NamedTemporaryFile("r") as answer:  # libraries print, so results have a file of their own
        command = [python, "-m", "benchmarks.trials", function, answer.name]
        env = os.environ | _ONE_THREAD | (env or {})
        subprocess.run(command, input=json.dumps(arguments).encode(), stdout=sys.stderr, cwd=ROOT, env=env, check=True)
        return json.load(answer)


def timed(task, inputs, limit_m, settings=None, repeat_s=2.0, env=None):
    """Raises ArithmeticError if the work is not done to the accuracy asked."""
    timing = Timing(*call("trials:_repeat", task, inputs, settings or {}, repeat_s, time.time(), home=task, env=env))
    if not timing.error_m <= limit_m:
        raise ArithmeticError(f"{task} is off by {timing.error_m:.3g} m, and the limit is {limit_m:g} m")
    return timing


def timed_at_best(task, inputs, limit_m, repeat_s):
    """The fastest of the task's `candidates` that is accurate enough, and its timing.

    The winner is timed in a second process, where the losers have not misled the JIT compiler.
    """
    settings = call("trials:_search", task, inputs, limit_m, home=task)
    return settings, timed(task, inputs, limit_m, settings, repeat_s)


def uncached_s(task, inputs, limit_m):
    """The tracker's cold time when it has to compile its kernels."""
    with tempfile.TemporaryDirectory() as empty:
        return timed(task, inputs, limit_m, repeat_s=0, env={"KODS_CACHE_DIR": empty}).cold_s


def candidates(settings):
    """Decorates a task with the keyword arguments to search among."""

    def attach(task):
        task.candidates = list(settings)
        return task

    return attach


def _repeat(task, inputs, settings, repeat_s, launched_at):
    work = _find(task)
    trials = [work(inputs, **settings)]
    cold_s, until = trials[0].watch.stopped_at - launched_at, time.thread_time() + repeat_s
    while repeat_s and (len(trials) <= _FEWEST_REPEATS or time.thread_time() < until):
        trials.append(work(inputs, **settings))
    return Timing(cold_s, min(trial.watch.seconds for trial in trials), *trials[-1][1:])


def _search(task, inputs, limit_m):
    work = _find(task)
    accurate = [settings for settings in work.candidates if work(inputs, **settings).error_m <= limit_m]
    if not accurate:
        raise ArithmeticError(f"no setting of {task} reaches {limit_m:g} m")
    # In turns and by processor time, so that neither the JIT compiler's progress nor other work picks the winner.
    best_s, until = dict.fromkeys(range(len(accurate)), math.inf), time.thread_time() + _RANKING_S
    while len(best_s) > 1 and time.thread_time() < until:
        best_s = {k: min(before_s, work(inputs, **accurate[k]).watch.cpu_s) for k, before_s in best_s.items()}
        best_s = {k: each_s for k, each_s in best_s.items() if each_s < 2 * min(best_s.values())}
    return accurate[min(best_s, key=best_s.get)]


def _find(task):
    module, function = task.split(":")
    return getattr(importlib.import_module(f"benchmarks.{module}"), function)


if __name__ == "__main__":
    _task, _answer = sys.argv[1:]
    Path(_answer).write_text(json.dumps(_find(_task)(*json.load(sys.stdin))))
