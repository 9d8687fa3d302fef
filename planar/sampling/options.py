"""The options of `sample`."""

from netspot.options import Option

METHOD = Option(
    "method",
    "allrect",
    "The shapes to search: allrect for rectangles; alldisks, moredisks, center or cnet for circles.",
    "NAME",
    more="The first scans rectangles, the next two circles through three points, and the last two circles "
    "around a point.",
)
NET = Option(
    "net",
    100,
    "How many points the shapes are drawn through, half of them cases. More find smaller hotspots, slowly.",
    "N",
)
MIN_SHARE = Option(
    "min_share",
    0.01,
    "The least share of all points in a shape, such as 0.01 or 1%. Lower it to outline a small, strong hotspot.",
    "SHARE",
    more="It is judged on the sample. At 0, slivers that chance fills with cases hide a wide, weak hotspot.",
)
SAMPLE = Option(
    "sample", 4000, "How many cases are drawn, and how many of all points. Where there are fewer, all are used.", "N"
)
