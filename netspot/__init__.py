"""Find where on a street network events concentrate beyond chance.

The names in ``__all__`` are the public API. Everything in the submodules may change.
"""

from typing import TYPE_CHECKING

from netspot.errors import InputError, NetspotWarning
from netspot.methods.catalog import METHODS as _METHODS
from netspot.runtime.lazy import lazy_exports
from netspot.version import __version__

if TYPE_CHECKING:
    from netspot import synthetic
    from netspot.events.reading import load_events
    from netspot.inspection import Inspection, inspect
    from netspot.methods.corridors.method import corridors
    from netspot.methods.density.method import density
    from netspot.methods.emerging.method import emerging
    from netspot.methods.evaluate.method import evaluate
    from netspot.methods.global_k.method import global_k
    from netspot.methods.holes.method import holes
    from netspot.methods.local_k.method import count_within, local_k
    from netspot.methods.near.method import near
    from netspot.methods.profile.method import profile
    from netspot.methods.rank.method import rank
    from netspot.methods.repeats.method import repeats
    from netspot.methods.scan.method import scan
    from netspot.overlay.load_network import load_network
    from netspot.overlay.public import Network, Overlay
    from netspot.results.loading import load_result
    from netspot.results.public import Result
    from netspot.runtime.progress import show_progress
    from netspot.study.running import run
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            **{method.name: method.home for method in _METHODS if method.on_streets},
            "Inspection": "netspot.inspection",
            "Network": "netspot.overlay.public",
            "Overlay": "netspot.overlay.public",
            "Result": "netspot.results.public",
            "count_within": "netspot.methods.local_k.method",
            "inspect": "netspot.inspection",
            "load_events": "netspot.events.reading",
            "load_network": "netspot.overlay.load_network",
            "load_result": "netspot.results.loading",
            "run": "netspot.study.running",
            "show_progress": "netspot.runtime.progress",
            "synthetic": "netspot.synthetic",
        },
        meant={method.command: method.name for method in _METHODS},
    )

__all__ = [
    "InputError",
    "Inspection",
    "NetspotWarning",
    "Network",
    "Overlay",
    "Result",
    "__version__",
    "corridors",
    "count_within",
    "density",
    "emerging",
    "evaluate",
    "global_k",
    "holes",
    "inspect",
    "load_events",
    "load_network",
    "load_result",
    "local_k",
    "near",
    "profile",
    "rank",
    "repeats",
    "run",
    "scan",
    "show_progress",
    "synthetic",
]


def __dir__() -> list[str]:
    return __all__
