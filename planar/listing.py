"""From what a planar method found to its list, and on to a result."""

from collections.abc import Mapping
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from netspot.arrays import Ints, Objects
from netspot.io.crs import transform
from netspot.messages import Message, Text, joined
from netspot.results.building import Account, Listed, Part, build_findings
from netspot.results.hotspot_view import BACKDROP, INNER_AND_OUTER, RADIUS
from netspot.results.public import Result
from netspot.significance.scanning import ScanOutcome
from netspot.significance.sentences import stacking_caution
from netspot.significance.settings import Settings
from planar.coverage import box_caution
from planar.geometry.shapes import Hotspot
from planar.plane import Plane
from planar.study import Study, projected


def list_hotspots(
    study: Study, plane: Plane, place: Ints, outcome: ScanOutcome[Hotspot], sizes: Mapping[str, str]
) -> Listed:
    """Return the list of a scan's hotspots. `place` is that of each row, and `sizes` maps columns to shapes' fields."""
    spots = outcome.hotspots
    member = np.zeros(len(plane.pattern.located.x), np.int64)
    for rank in range(len(spots), 0, -1):
        member[spots[rank - 1].shape.places(plane.pattern)] = rank
    outlines = projected(np.array([spot.outline() for spot in spots], dtype=object), plane.crs, study.crs)
    centers = np.array([spot.shape.center for spot in spots]).reshape(-1, 2)
    columns = {
        **outcome.columns(),
        **{column: [getattr(spot.shape, name) for spot in spots] for column, name in sizes.items()},
        # Against controls the search measures no area, so it is that of the drawn outline.
        "area": shapely.area(outlines) if plane.null.has_controls else [float(spot.inside) for spot in spots],
    }
    return Listed(
        centers=np.column_stack(transform(centers[:, 0], centers[:, 1], plane.crs, study.crs)),
        shapes=outlines if study.crs == study.table.crs else _padded(outlines),
        columns=columns,
        member=member[place],
        sizes=[column for column in (RADIUS, *INNER_AND_OUTER) if column.name in sizes],
    )


def planar_result(
    command: str,
    study: Study,
    plane: Plane,
    listed: Listed,
    account: Account,
    *,
    statistic: str | None = None,
    takes_controls: bool = True,
) -> Result:
    """Return a method's result. `statistic` is what was compared with the simulations, if not the likelihood ratio."""
    located, outline = plane.pattern.located, shapely.segmentize(study.shape, study.shape.length / 200)
    shared = Account(
        details={"study_area": study.shape.area, "statistic": statistic},
        tested=[_comparison(plane, takes_controls)],
        cautions=[*box_caution(study, located.x, located.y), *study.cautions],
        warnings=study.warnings,
        parts={"study_area": Part(gpd.GeoDataFrame(geometry=[outline]), BACKDROP)},
    )
    account = shared + account + Account(cautions=stacking_caution(located.cases, plane.null.has_controls))
    return Result(build_findings(f"planar {command}", study.table, study.crs, listed, account, started=study.started))


def _comparison(plane: Plane, takes_controls: bool) -> Text:
    """Say what the events were compared with and, if that is an even spread, how to do better."""
    if plane.null.has_controls:
        return plane.null.sentence
    if takes_controls:
        advice = Message("[[To allow for those, give --controls or --cases.]]")
    else:
        advice = Message(
            "[[This method knows only an even spread. --method=scan and --method=cgc can compare with --controls or "
            "--cases instead.]]"
        )
    return joined([plane.null.sentence, advice])


def _padded(outlines: Objects) -> Objects:
    """Widen outlines by a hair, so that they still hold the events on their border in another CRS."""
    wider = shapely.buffer(outlines, 1e-6 * shapely.length(outlines), join_style="mitre")
    return np.array([shapely.MultiPolygon(list(shapely.get_parts(shape))) for shape in wider], dtype=object)


def best_first(outcome: ScanOutcome[Hotspot], settings: Settings) -> ScanOutcome[Hotspot]:
    """Sort by p-value and likelihood ratio: a search that is not exhaustive may find a better shape later."""
    if settings.iterative:
        return outcome
    order = np.lexsort((-np.round([spot.llr for spot in outcome.hotspots], 9), np.nan_to_num(outcome.p_value)))
    lists = {name: [getattr(outcome, name)[i] for i in order] for name in ("hotspots", "p_value", "p_gumbel")}
    return replace(outcome, **lists)  # type: ignore[arg-type]
