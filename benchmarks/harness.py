"""Running one measurement in its own process.

A suite calls `measure` on top-level functions, which import what they need inside their bodies:
peers patch other libraries and need their own environment, and a fresh process gives a true peak
of memory.
"""

import importlib
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PEERS = os.environ.get("GDDSOS_PEERS", str(ROOT / ".venv-peers" / "bin" / "python"))
DATA = ROOT.parent / "shared" / "data"


def measure(
    function: Callable[..., dict[str, Any]], *args: Any, peer: bool = False, timeout: float = 300
) -> dict[str, Any]:
    """Call `function(*args)` in a fresh process, and add its peak memory as `"megabytes"`.

    Past `timeout`, the answer is `{"seconds": timeout, "timed_out": True}`.
    """
    call = json.dumps([function.__module__, function.__name__, args])
    command = [PEERS if peer else sys.executable, "-m", "benchmarks.harness", call]
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return {"seconds": timeout, "timed_out": True}
    if done.returncode:
        raise RuntimeError(f"{function.__name__}{args} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def timed(work: Callable[[], Any], budget: float = 2.0) -> tuple[float, Any]:
    """The median time of up to five calls, stopping once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < budget:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


if __name__ == "__main__":
    module, name, arguments = json.loads(sys.argv[1])
    answer = getattr(importlib.import_module(module), name)(*arguments)
    answer["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print("\n" + json.dumps(answer))
