"""The options of `circle`."""

from netspot.options import DISTANCE, Option

SHRINKING = 0.05

METHOD = Option(
    "method",
    "scan",
    "How to search: scan (centers on the events, as in SaTScan), cgc (any center, and fast on many events), unified "
    "or nn (tests at a fixed radius).",
    "NAME",
    more="The first two take controls. The last two always compare with an even spread. They find weak, wide "
    "hotspots more often, and are always iterative.",
)
MIN_RADIUS = Option(
    "min_radius",
    None,
    "The smallest radius; by default from the data.",
    DISTANCE,
    more="That is the radius of a circle that holds one distinct point on average or, with controls, the median "
    "distance between neighboring points.",
)
MAX_RADIUS = Option(
    "max_radius",
    None,
    "The largest radius; by default as large as the method and the number of events allow.",
    DISTANCE,
)
PERTURBATION = Option(
    "perturbation",
    None,
    f"For --method unified: shrink the circle by this share for its test; {SHRINKING} by default.",
    "SHARE",
)
REDUCTION = Option("reduction", True, "For --method unified: first test on a fraction of the events, which is faster.")
RADII = Option(
    "radii", None, "For --method nn: the radii to try; by default each is up to 1.4 times the last.", "DISTANCE,..."
)
CALIBRATE = Option(
    "calibrate",
    True,
    "For --method nn: allow for trying many radii. Without that, as published, false alarms are more common.",
)
