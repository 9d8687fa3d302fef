"""Sampling scans of cases against controls: the arguments, and what the samples can be expected to find."""

import math
from typing import Any

from netspot.checks import fraction, one_of, whole, whole_up_to
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.messages.quantities import percent
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented
from netspot.results.building import Account, scan_account
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import warn_if_long
from netspot.significance.scanning import find_hotspots
from netspot.significance.sentences import simulation_test
from netspot.significance.settings import checked_settings
from planar.geometry.limits import Limits
from planar.geometry.shapes import Rectangle
from planar.listing import best_first, list_hotspots, planar_result
from planar.options import BOUNDARY, BOUNDS
from planar.plane import Plane
from planar.sampling import options
from planar.sampling.search import SampleScan
from planar.study import read_study

SHAPES = {
    "allrect": "All rectangles on a net of {net:,} points",
    "alldisks": "All circles through three of a net of {net:,} points",
    "moredisks": "All circles through two of a net of {net:,} points and a sampled one",
    "center": "All circles around one sampled point and through another",
    "cnet": "All circles around one of a net of {net:,} points and through a sampled one",
}

_LARGEST_NET = 1000
_LARGEST_SAMPLE = 1_000_000
_LARGEST_FLOOR = 0.5
# A region with twice the usual share of cases is mostly found once it has so many points of the net and sample.
# Rectangles need more, since there are more of them for noise to choose from.
_IN_NET, _IN_CIRCLE, _IN_RECTANGLE = 3, 140, 200


@within_threads
@documented(options.METHOD, options.NET, options.SAMPLE, options.MIN_SHARE, BOUNDARY, BOUNDS)
def sample(
    events: Any,
    *,
    method: str = options.METHOD.default,
    net: int = options.NET.default,
    sample: int = options.SAMPLE.default,
    min_share: float | str = options.MIN_SHARE.default,
    boundary: Any = None,
    bounds: Any = None,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    threads: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Result:
    """Find the wide regions in which cases are common among controls, from small samples of millions of points.

    Shapes are chosen and tested on the samples, so a small hotspot is missed. Give `cases` or `controls`.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant rectangles, from `xmin` and `ymin` to `xmax` and `ymax`, or circles with their
        `radius`. The `p_value` is from the samples, while the cases `n` and those `expected` are of all points.

    Examples
    --------
    One in five is ill west of x = 300, and one in twenty elsewhere:

    >>> import numpy, pandas, planar
    >>> random = numpy.random.default_rng(0)
    >>> people = pandas.DataFrame(random.uniform(0, 1000, (20_000, 2)), columns=["x", "y"])
    >>> people["ill"] = random.random(20_000) < numpy.where(people["x"] < 300, 0.2, 0.05)
    >>> first = planar.sample(people, cases="ill=true", net=50, simulations=19).hotspots.iloc[0]
    >>> print(round(first["xmax"], -2))
    300.0

    References
    ----------
    Matheny, Singh, Zhang, Wang and Phillips (2016). Scalable spatial scan statistics through sampling.
    https://doi.org/10.1145/2996913.2996939

    In the manual: docs/planar.md.
    """
    settings = checked_settings(
        alpha=alpha,
        simulations=simulations,
        seed=seed,
        min_llr=min_llr,
        top=top,
        overlap=overlap,
        iterative=iterative,
        threads=threads,
        client=client,
    )
    method = one_of("method", method, SHAPES)
    if reading.get("controls") is None and reading.get("cases") is None:
        raise InputError(
            Message(
                "A sampling scan compares cases with controls. Give --controls=FILE or --cases=COLUMN=VALUE, or "
                "use planar circle --method=cgc, which needs none."
            )
        )
    net = whole_up_to("net", net, least=3, most=_LARGEST_NET, remedy="The work grows with its square or more.")
    sample, min_share = whole("sample", sample, least=3), fraction("min_share", min_share, or_zero=True)
    if min_share > _LARGEST_FLOOR:
        raise InputError(
            Message("--min-share must be at most {most:.0%}, not {share:.0%}.", most=_LARGEST_FLOOR, share=min_share)
        )
    study = read_study(events, boundary=boundary, bounds=bounds, **reading)
    # A rectangle's sides follow the events' own axes, so that its bounds select the same rows in any program.
    plane, place = Plane.of(study, threads, as_read=method == "allrect")
    limits = Limits(0.0, 0.0, math.inf, settings.overlap == "none")
    search = SampleScan(plane, limits, settings, method, net, sample, min_share)
    if max(search.sizes) > max(_LARGEST_SAMPLE, len(place)):
        raise InputError(
            Message(
                "--sample must be at most {most:,}, or the number of rows, not {sample:,}.",
                most=_LARGEST_SAMPLE,
                sample=sample,
            )
        )
    warn_if_long(search.seconds(), Message("A smaller --net or --sample, or fewer --simulations, shorten it."))
    outcome = best_first(find_hotspots(search, settings), settings)

    sizes = {side: side for side in Rectangle._fields} if method == "allrect" else {"radius": "outer"}
    account = Account(
        parameters={"method": method, "net": net, "sample": sample, "min_share": min_share},
        tested=[*_describe(search), *simulation_test(len(outcome.simulated), settings)],
    )
    listed = list_hotspots(study, plane, place, outcome, sizes)
    account += scan_account(outcome, settings)
    return planar_result("sample", study, plane, listed, account, statistic="score on the samples")


def _describe(search: SampleScan) -> list[Text]:
    (cases, baseline), (all_cases, points, _) = search.sizes, search.plane.pattern.totals
    net = min(search.net, min(search.net // 2, cases) + baseline)
    sentences: list[Text] = [
        f"{SHAPES[search.method].format(net=net)} were scored on samples of {cases:,} cases and of {baseline:,} "
        "among all points."
    ]
    if search.min_share:
        sentences[0] += Message(
            " Each had to hold at least {share} of the second sample[[, which --min-share sets]].",
            share=percent(search.min_share),
        )
    if search.sample > all_cases:
        used = "points" if search.sample > points else "cases"
        sentences.append(
            Message(
                "There are fewer than a [[--sample|sample]] of {sample:,}, so all {used} were used.",
                sample=search.sample,
                used=used,
            )
        )
    needed = _IN_RECTANGLE if search.method == "allrect" else _IN_CIRCLE
    share = max(0 if search.method == "center" else _IN_NET / net, needed / 2 * (1 / cases + 1 / baseline))
    share = max(share, search.min_share)
    if share <= _LARGEST_FLOOR:
        sentences.append(
            Message(
                "They can be expected to find a hotspot with twice the usual share of cases if it holds at least "
                "about {share:.2g}% of the points ({points:,.0f}). [[Smaller ones need {remedy}.]]",
                remedy=Message("a lower --min-share")
                if share == search.min_share
                else Message("a larger --net and --sample"),
                share=100 * share,
                points=share * points,
            )
        )
    else:
        sentences.append(
            Message("With so few, even a large hotspot is found only if it is very strong. [[planar circle uses all.]]")
        )
    return sentences
