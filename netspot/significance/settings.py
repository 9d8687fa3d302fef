"""The options that all methods share, checked once."""

import math
from dataclasses import dataclass
from typing import Any

from netspot.checks import one_of, positive, whole, whole_up_to
from netspot.errors import InputError, warn
from netspot.messages import Message
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED
from netspot.runtime.cluster import checked_client, cluster_threads
from netspot.runtime.parallel import thread_count
from netspot.significance.nulls import NullModel

OVERLAPS = ("none", "centers")

_MOST_SIMULATIONS = 1_000_000
_MOST_TOP = 1_000_000_000
# Each thread holds a simulated data set, at about 100 bytes an event.
_MOST_SIMULATED_EVENTS = 10_000_000
_SECONDS_PER_DRAWN_EVENT = 5e-8


@dataclass(frozen=True)
class Settings:
    """How candidates are tested and which are kept. Build it with `checked_settings`."""

    alpha: float
    simulations: int
    seed: int
    threads: int
    min_llr: float
    top: int | None
    overlap: str
    iterative: bool
    client: Any
    workers: int  # threads that simulate, here or on the cluster

    def __getstate__(self) -> dict[str, Any]:
        """Leave the client behind when a search that holds these settings is sent to a worker."""
        return {**vars(self), "client": None}

    def check_simulable(self, null: NullModel, rows: int) -> None:
        """Refuse to simulate the very many events that a count column makes out of fewer `rows`."""
        if self.simulations and not null.has_controls and null.events > max(_MOST_SIMULATED_EVENTS, rows):
            raise InputError(
                Message(
                    "With --count, {rows:,} rows stand for {events:,.0f} events, and each simulation would have "
                    "to place them all. The limit is {most:,}. Check that the column holds "
                    "numbers of events, or give --simulations=0.",
                    rows=rows,
                    events=null.events,
                    most=_MOST_SIMULATED_EVENTS,
                )
            )

    def drawing_seconds(self, null: NullModel, places: int) -> float:
        """Estimate the time for drawing the simulated data sets. With controls, they keep to the data's `places`."""
        drawn = places if null.has_controls else null.events
        return float(drawn * _SECONDS_PER_DRAWN_EVENT * self.simulations / self.workers)

    def even_batch(self, most: int) -> int:
        """Return the batch of at most so many simulations that gives all threads equally few batches."""
        total = max(self.simulations, 1)
        return math.ceil(total / (self.workers * math.ceil(total / (self.workers * most))))

    def monte_carlo(self) -> dict[str, Any]:
        """Return the settings of a Monte Carlo method, for run.json."""
        return self.named("alpha", "simulations", "seed", "min_llr", "top", "overlap", "iterative")

    def named(self, *names: str) -> dict[str, Any]:
        """Return the settings that a method uses, for run.json."""
        return {name: getattr(self, name) for name in names}


def checked_settings(
    *,
    alpha: float = ALPHA.default,
    simulations: int = 0,
    seed: int = SEED.default,
    threads: int | None = None,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    client: Any = None,
) -> Settings:
    """Check the shared options, and warn where the simulations are too few for any hotspot to pass."""
    if positive("alpha", alpha) > 1:
        raise InputError(Message("--alpha must be at most 1, not {alpha}. For 5% give 0.05.", alpha=alpha))
    simulations = whole_up_to(
        "simulations", simulations, least=0, most=_MOST_SIMULATIONS, remedy="999 or 9999 serve nearly every purpose."
    )
    if top is not None:
        top = whole_up_to(
            "top", top, least=1, most=_MOST_TOP, remedy=Message("Without --top, all hotspots are listed.")
        )
    if simulations and 1 / (1 + simulations) > alpha:
        warn(
            Message(
                "With --simulations={simulations} the smallest p-value is {least:.3g}, so nothing can be "
                "significant at --alpha={alpha:g}. Use at least {enough:.0f} simulations.",
                simulations=simulations,
                least=1 / (1 + simulations),
                alpha=alpha,
                enough=-(-1 // alpha) - 1,
            )
        )
    return Settings(
        alpha=float(alpha),
        simulations=simulations,
        seed=whole("seed", seed, least=0),
        threads=thread_count(threads),
        min_llr=0.0 if min_llr is None else positive("min_llr", min_llr, or_zero=True),
        top=top,
        overlap=one_of("overlap", overlap, OVERLAPS),
        iterative=bool(iterative),
        client=client,
        workers=thread_count(threads) if checked_client(client) is None else cluster_threads(client),
    )
