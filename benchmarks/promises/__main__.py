"""Replay real years, and print each promise beside what came."""

import pkgutil
import warnings
from importlib import import_module

import netspot
from benchmarks import promises
from benchmarks.harness import print_table, start

bench = start(__doc__)
if bench.data is None:
    raise SystemExit("This benchmark replays real years, so it needs --data.")
warnings.simplefilter("ignore", netspot.NetspotWarning)
names = [module.name for module in pkgutil.iter_modules(promises.__path__) if not module.name.startswith("_")]
modules = [import_module(f"{promises.__name__}.{name}") for name in names if (bench.only or "") in name]
rows = (row for module in modules for row in module.promises(bench))
print_table("Promises", ["Method", "It says", "Checked on", "What came"], rows)
