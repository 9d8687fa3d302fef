"""What all benchmarks share: their options and city, timing beside an earlier release, and table output."""

import argparse
import io
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from os import environ
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import psutil
import shapely

import netspot
from netspot.network.geometry import gathered
from netspot.overlay.public import events_of, streets_of
from netspot.synthetic.cities import planting_sites, scatter

Figure = TypeVar("Figure")

ROOT = Path(__file__).resolve().parent.parent
# An installed copy has its bytecode, and a checkout may not.
_COMPILE = "import compileall as c, netspot, planar; [c.compile_dir(*p.__path__, quiet=1) for p in (netspot, planar)]"
# It runs its first argument once, and times its second for each line that it is sent.
_TIMER = """
import sys, timeit
answers, sys.stdout, names = sys.stdout, sys.stderr, {}
exec(sys.argv[1], names)
for _ in sys.stdin:
    print(timeit.timeit(sys.argv[2], "import gc; gc.enable()", number=1, globals=names), file=answers, flush=True)
"""


class Version(NamedTuple):
    """A netspot to run: the one in a `folder`, or else the one that the `python` has installed."""

    python: str = sys.executable
    folder: Path | None = ROOT

    @property
    def environment(self) -> dict[str, str]:
        """The variables under which that Python imports this version, whatever the current folder holds."""
        return environ | {"PYTHONSAFEPATH": "1", "PYTHONPATH": str(self.folder or "")}


THIS = Version()


@dataclass
class Bench:
    """A benchmark's options. `data` is a folder with data/ in it, or None."""

    data: Path | None
    threads: int
    release: str | None
    repeats: int
    ns: Path | None
    lion: Path | None
    satscan: Path | None
    out: Path
    only: str | None

    @cached_property
    def versions(self) -> list[Version]:
        """The working tree, and any earlier release. A commit is unpacked once, and keeps its compiled kernels."""
        if self.release is None:
            return [THIS]
        if Path(self.release).is_file():
            return [THIS, Version(self.release, None)]
        git = partial(subprocess.check_output, cwd=ROOT)
        commit = git(["git", "rev-parse", "--verify", f"{self.release}^{{commit}}"], text=True).strip()
        if not (folder := self.out.resolve() / commit).exists():
            zipfile.ZipFile(io.BytesIO(git(["git", "archive", "--format=zip", commit]))).extractall(folder)
        return [THIS, Version(folder=folder)]

    def commands_beside(self, *arguments: object, before: Callable[[], object] = list) -> list[tuple[float, float]]:
        """Return the seconds and peak bytes of a netspot command in each of the `versions`, at its quickest.

        `before` precedes each run, to clear an output folder for instance.
        """

        def run(version: Version) -> tuple[float, float]:
            before()
            return run_python("-m", "netspot", *arguments, "--threads", self.threads, version=version)

        return in_turns([partial(run, version) for version in self.versions], self.repeats)

    def calls_beside(self, setup: str, call: str, repeats: int = 1) -> list[float]:
        """Return the seconds of some Python in each of the `versions`, best of `repeats` times the usual number."""
        with ExitStack() as stack:
            timers = [stack.enter_context(_timer(version, setup, call)) for version in self.versions]
            return in_turns(timers, repeats * self.repeats)

    @cached_property
    def seattle(self) -> netspot.Network:
        """Seattle's streets, or the generated city like it."""
        if self.data is None:
            return netspot.load_network(netspot.synthetic.city("seattle").streets)
        folder = self.data / "data" / "seattle"
        return netspot.load_network(folder / "streets.parquet", boundary=folder / "city_limits.gpkg")

    @cached_property
    def montreal(self) -> netspot.Network:
        """Central Montreal's streets, or a generated town."""
        streets = netspot.synthetic.city().streets if self.data is None else self.data / "data/montreal/streets.gpkg"
        return netspot.load_network(streets, node_tolerance=0)

    def streets_arguments(self, folder: Path) -> list[object]:
        """Return what names `seattle` on the command line. Generated streets are written to a folder."""
        if self.data is not None:
            city = self.data / "data" / "seattle"
            return [city / "streets.parquet", "--boundary", city / "city_limits.gpkg"]
        netspot.synthetic.city("seattle").streets.to_parquet(folder / "streets.parquet")
        return [folder / "streets.parquet"]

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Print a table, unless --only leaves it out. Its rows are computed as they are printed."""
        if self.wants(title):
            print_table(title, header, rows)

    def wants(self, title: str) -> bool:
        """Tell whether --only lets something of this title run."""
        return self.only is None or self.only.lower() in title.lower()

    def named(self, city: str) -> str:
        """Name a city, or say that a generated one stands in for it."""
        return city if self.data else f"Generated, for {city}"

    def cost(self, seconds: float) -> str:
        """Show a time."""
        return f"{seconds:.3g} s"


def start(description: str | None) -> Bench:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of real data; without it, generated data")
    parser.add_argument("--ns", type=Path, help="the NS program of Chan et al. (2022), to run beside netspot")
    parser.add_argument("--lion", type=Path, help="the program that has LION and ADA, of Chan et al. (2024, 2021)")
    parser.add_argument("--satscan", type=Path, help="SaTScan's batch program")
    parser.add_argument("--release", help="an earlier netspot to run beside this one: a git ref, or a Python with it")
    parser.add_argument("--repeats", type=int, default=2, help="the turns that each program gets beside another")
    parser.add_argument("--out", type=Path, default=Path("netspot-bench"), help="for plots, and files to use again")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", help="run just the tables whose title has these words")
    bench = Bench(**vars(parser.parse_args()))
    for version in bench.versions:
        run_python("-c", _COMPILE, version=version)
    print(f"\n# {description}\n\nThreads: {bench.threads}.")
    return bench


def uniform_points(network: netspot.Network, n: int, seed: int) -> pd.DataFrame:
    table = events_of(network.random_events(n, seed=seed)).rows
    return pd.DataFrame({"x": table.x, "y": table.y})


def planted_points(network: netspot.Network, n: int, planted: int, hotspots: int, seed: int = 0) -> pd.DataFrame:
    """Return `n` events, the last `planted` of which lie in hotspots of radius 200."""
    added = plant(network, hotspots, 200.0, seed, each=planted // hotspots)[0]
    return pd.concat([uniform_points(network, n - len(added), seed), added])


def plant(
    network: netspot.Network, hotspots: int, radius: float, seed: int, *, each: int = 0, per_meter: float = 0.0
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return events to add in some reaches, so many in `each` or `per_meter` of street, and the reaches' shapes."""
    random, streets = np.random.default_rng([seed, 1]), streets_of(network)
    reaches = planting_sites(streets, hotspots, radius, random)[1]
    sizes = [each + round(per_meter * (reach.high - reach.low).sum()) for reach in reaches]
    xy = np.vstack([scatter(streets, reach, size, random) for reach, size in zip(reaches, sizes, strict=True)])
    return pd.DataFrame(xy, columns=["x", "y"]), streets.shapes.covers(*gathered(reaches), hotspots)[0]


def matches(result: netspot.Result, planted: np.ndarray) -> np.ndarray:
    """Return, by planted shape and listed hotspot, the street length in both over that in either."""
    found = result.hotspots.geometry.to_numpy()
    shared = np.zeros((len(planted), len(found)))
    rows, columns = shapely.STRtree(found).query(planted, predicate="dwithin", distance=0.01)
    shared[rows, columns] = shapely.length(shapely.intersection(found[columns], shapely.buffer(planted, 0.01)[rows]))
    return shared / (shapely.length(planted)[:, None] + shapely.length(found) - shared)


def best_seconds(work: Callable[..., object], *arguments: object, repeats: int = 3, **options: object) -> float:
    """Time a call, best of `repeats`."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work(*arguments, **options)
        times.append(time.perf_counter() - started)
    return min(times)


def in_turns(runs: Sequence[Callable[[], Figure]], repeats: int) -> list[Figure]:
    """Return the least figure of each run. They take turns, so that a drift in the machine's speed hits all alike."""
    return [min(figures) for figures in zip(*([run() for run in runs] for _ in range(repeats)), strict=True)]


@contextmanager
def _timer(version: Version, setup: str, call: str) -> Iterator[Callable[[], float]]:
    command, pipes = [version.python, "-c", _TIMER, setup, call], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=version.environment, text=True, **pipes) as process:

        def seconds() -> float:
            print(file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"{call} failed in {version}.")
            return float(answer)

        # This loads the kernels, and ends the setup before the next version's begins.
        seconds()
        yield seconds


def run_python(*arguments: object, version: Version = THIS) -> tuple[float, float]:
    """Return the seconds and peak bytes of a new Python, together with any helper process that it starts.

    A small Python starts it, since a child inherits the peak.
    """
    watch = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - started, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [version.python, "-c", watch, *map(str, arguments)]
    together, pipes = 0, {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(command, env=version.environment, text=True, **pipes) as process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                out, errors = process.communicate(timeout=0.2)
                break
            with suppress(psutil.Error):
                # A child that is just starting still has its parent's command line, and shares its memory.
                own = {tuple(child.cmdline()): child.memory_info().rss for child in process.children(recursive=True)}
                together = max(together, sum(own.values()))
    if process.returncode:
        raise RuntimeError(errors)
    seconds, memory = map(float, out.split())
    return seconds, max(memory, together)


def ratio(slow: float, fast: float) -> str:
    """Say how many times as fast one time is as another, to two digits."""
    times = float(f"{slow / fast:.2g}")
    return f"{times:,.0f}" if times >= 10 else f"{times:.1f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
