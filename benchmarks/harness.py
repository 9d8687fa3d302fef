"""What all benchmarks share: their options, timing, the yardstick and table output."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path


@dataclass
class Bench:
    """A benchmark's options. `data` is a folder with data/, reference/ and tools/yardstick.py, or None."""

    data: Path | None
    threads: int

    @cached_property
    def yardstick(self) -> float | None:
        """Seconds that the fixed piece of work takes now, where the folder of real data is given."""
        if self.data is None:
            return None
        script = self.data / "tools" / "yardstick.py"
        seconds = float(subprocess.run([sys.executable, script], check=True, capture_output=True).stdout)
        print(f"One yardstick is {seconds:.3f} s.")
        return seconds

    def cost(self, seconds: float) -> str:
        """Show a time, with its yardsticks where they are known."""
        return f"{seconds:.3g} s" + (f" ({seconds / self.yardstick:.3g} yd)" if self.yardstick else "")


def start(description: str | None) -> Bench:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of real data; without it, generated data")
    parser.add_argument("--threads", type=int, default=2)
    return Bench(**vars(parser.parse_args()))


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Time `work`, best of `repeats`. With one repeat, compile its kernels beforehand."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
