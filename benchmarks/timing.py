"""Time a command with all its children."""

import os
import subprocess
import sys
from dataclasses import dataclass

EVOKEDB = (sys.executable, "-m", "evokedb")

# A child inherits its parent's peak memory, so each command is started by a small new process.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(code)
"""


@dataclass(frozen=True)
class Cost:
    """`peak_mb` is that of the largest single process."""

    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str = ""

    def __str__(self):
        return f"{self.wall_s:7.2f} s wall {self.cpu_s:7.2f} s CPU {self.peak_mb:6.0f} MB"


def measure(*command, **environment):
    # Everyone gets cached bytecode, as after an ordinary install.
    env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | environment
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
        capture_output=True,
        text=True,
        env=env,
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr[-3000:]}")
    wall_s, cpu_s, peak = map(float, done.stdout.split())
    return Cost(wall_s, cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stderr)


def median(costs):
    return sorted(costs, key=lambda cost: cost.wall_s)[len(costs) // 2]
