"""The global network K-function (Okabe and Sugihara 2012), which shows the scale at which events cluster."""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Floats
from netspot.checks import whole_up_to
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.methods.global_k import options
from netspot.methods.global_k.pairs import tally_pairs
from netspot.methods.global_k.scale import clustering_scale, in_reach
from netspot.methods.global_k.view import NAME, curve_look, curve_view
from netspot.methods.space import SearchSpace
from netspot.methods.study import StreetStudy
from netspot.options import ALPHA, SEED, SIMULATIONS, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Part
from netspot.results.public import Result
from netspot.runtime.parallel import checkpoint, within_threads
from netspot.runtime.progress import stage, warn_if_long
from netspot.significance.montecarlo import Streams, envelope, simulate
from netspot.significance.settings import Settings, checked_settings
from netspot.traversal.counting import edge_runs
from netspot.traversal.graph import Graph, Places
from netspot.traversal.vicinity import new_vicinity

# With more neighbors per event and radius than this, an IBT pass per radius beats a look at every pair.
_NEIGHBORS_PER_PASS = 100
_SECONDS_PER_PAIR = 5e-9
_BATCH = 16
_MOST_STEPS = 10_000
# The envelope needs every simulated curve, and several copies of them.
_MOST_SIMULATED_VALUES = 25_000_000


@within_threads
@documented(options.MAX_RADIUS, options.STEPS)
def global_k(
    overlay: Overlay,
    max_radius: float | str,
    *,
    steps: int = options.STEPS.default,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Tell whether the events cluster at all, and at what distance. This is the command ``netspot kfunction``.

    The K-function counts the pairs of events that lie within each radius of each other, along the streets. It is
    compared with the same count for events placed at random. It lists no places, but suggests a radius for `local_k`.

    {parameters}

    Returns
    -------
    Result
        With no hotspots, but with `curve` and `strongest_radius`. The curve has `k` at each `radius`, and the range
        from `low` to `high` that chance gives. The strongest radius is near the radius of the clusters. It is None
        where the curve as a whole is not significant, or shows no one scale.

    Examples
    --------
    The town's hotspots were planted with a radius of 150 m:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> result = netspot.global_k(overlay, 600, simulations=99)
    >>> print(100 < result.strongest_radius < 250)
    True

    References
    ----------
    Okabe and Sugihara (2012). Spatial analysis along networks: statistical and computational methods.
    https://doi.org/10.1002/9781119967101

    In the manual: docs/methods.md.
    """
    settings, study = (
        checked_settings(alpha=alpha, simulations=simulations, seed=seed, threads=threads, client=client),
        StreetStudy.of(overlay),
    )
    max_radius, steps = study.length("max_radius", max_radius), _checked_steps(steps, settings)
    settings.check_simulable(study.space.null, len(overlay))
    radii = np.arange(1, steps + 1) * max_radius / steps
    space = study.space
    scale = study.placed.streets.length / (space.totals.events * (space.totals.events - 1))

    k = scale * _observed_pairs(space, radii, settings.threads)
    curve = pd.DataFrame({"radius": radii, "k": k, **dict.fromkeys(("expected", "low", "high", "z"), np.nan)})
    details: dict[str, Any] = {"p_value": None, "strongest_radius": None}
    cautions: list[Text] = []
    if settings.simulations:
        band = envelope(k, scale * _simulated_pairs(space, radii, settings), settings.alpha)
        curve = curve.assign(expected=band.expected, low=band.low, high=band.high, z=band.z)
        details["p_value"] = band.p_value
        if band.p_value <= settings.alpha:
            details["strongest_radius"], reason = clustering_scale(space, max_radius, settings.threads)
            cautions = ["The clustering has no one scale. " + reason] if reason else []

    account = Account(
        parameters={"max_radius": max_radius, "steps": steps, **settings.named("alpha", "simulations", "seed")},
        details=details,
        tested=[
            Message(
                "K measures how many pairs of <events> lie within each radius, up to {max_radius}. Above the "
                "envelope of {simulations:,} simulations, they cluster at that scale.",
                max_radius=study.distance(max_radius),
                simulations=settings.simulations,
            )
        ],
        cautions=cautions,
        parts={NAME: Part(curve, curve_look(details["strongest_radius"]))},
    )
    view = curve_view(study.crs, account.parameters, details["p_value"], details["strongest_radius"])
    return study.tested_result("kfunction", None, account, view)


def _checked_steps(steps: int, settings: Settings) -> int:
    steps = whole_up_to("steps", steps, least=1, most=_MOST_STEPS, remedy="20 to 100 give a smooth curve.")
    if steps * settings.simulations > _MOST_SIMULATED_VALUES:
        raise InputError(
            Message(
                "--steps times --simulations must be at most {most:,}, not {product:,}. Lower one of them.",
                most=_MOST_SIMULATED_VALUES,
                product=steps * settings.simulations,
            )
        )
    return steps


def _observed_pairs(space: SearchSpace, radii: Floats, threads: int) -> Floats:
    """Count at the smallest radius, which also compiles, then at the largest, whose time stands for the others'."""
    pairs = np.empty(len(radii))
    with stage("Counting pairs", len(radii)) as advance:
        for done, step in enumerate([0, *range(len(radii) - 1, 0, -1)]):
            started = time.perf_counter()
            pairs[step] = _pairs_by_ibt(space.graph, space.places, radii[step : step + 1], threads)[0]
            if done == 1:
                seconds = (time.perf_counter() - started) * len(radii) / 2
                warn_if_long(seconds, Message("Fewer --steps or a smaller --max-radius shorten it."))
            advance(1)
    return pairs


def _simulated_pairs(space: SearchSpace, radii: Floats, settings: Settings) -> Floats:
    events = space.totals.events
    trial = _drawn(space, np.random.default_rng(0))
    neighbors = _pairs_by_ibt(space.graph, trial, radii[-1:], settings.threads)[0] / events
    by_ibt = neighbors > _NEIGHBORS_PER_PASS * len(radii)
    # IBT takes the cases at one place together, and a tally takes them one by one.
    steps = len(trial.edge) * _NEIGHBORS_PER_PASS * len(radii) if by_ibt else events * neighbors
    seconds = steps * _SECONDS_PER_PAIR * settings.simulations / settings.workers
    seconds += settings.drawing_seconds(space.null, len(trial.edge))
    del trial
    warn_if_long(seconds, Message("Fewer --simulations or a smaller --max-radius shorten it."))
    if by_ibt:
        return simulate(partial(_null_pairs_by_ibt, space, radii), settings, batch=1)
    return simulate(partial(_null_pairs_by_tally, space, radii), settings, batch=_BATCH if events < 1e5 else 1)


def _pairs_by_ibt(graph: Graph, places: Places, radii: Floats, threads: int) -> Floats:
    """Return the ordered pairs of distinct cases within each radius."""
    plain, cases = graph._replace(density=np.ones(len(graph.length))), places._replace(points=places.cases)
    return np.array(
        [sum((stack * (sums.cases - 1)).sum() for stack, _, sums in in_reach(plain, cases, r, threads)) for r in radii]
    )


def _drawn(space: SearchSpace, random: np.random.Generator) -> Places:
    """Return what `null_places` does, with half the memory on the way."""
    return space.null_places(random) if space.null.has_controls else space.sampler.draw(random)


def _null_pairs_by_ibt(space: SearchSpace, radii: Floats, streams: Streams) -> Floats:
    return np.array([_pairs_by_ibt(space.graph, _drawn(space, random), radii, 1) for random in streams])


def _null_pairs_by_tally(space: SearchSpace, radii: Floats, streams: Streams) -> Floats:
    graph, simulated = space.graph, [_drawn(space, random) for random in streams]
    first = np.array([places.cases[places.first] for places in simulated], dtype=np.int64)
    offset = np.array(
        [
            np.repeat(places.offset, np.diff(places.cases).astype(np.int64))
            if space.null.has_controls
            else places.offset
            for places in simulated
        ]
    )
    pairs, vicinity = np.zeros((len(streams), len(radii) + 1)), new_vicinity(graph)
    for edges in edge_runs(simulated[0], 2000):
        checkpoint()
        tally_pairs(graph, first, offset, edges, radii[0], vicinity, pairs)
    return pairs[:, :-1].cumsum(axis=1) - space.totals.events
