"""One market run: a case in, a clearing out."""

import sys
from importlib import import_module

# If Pyomo finds SciPy loaded, it loads scipy.stats at once, which takes half a second. Otherwise it waits for a use.
if _scipy := sys.modules.pop("scipy", None):
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules["scipy"] = _scipy
