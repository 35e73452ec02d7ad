"""Satellite link availability by ITU-R S.579.

The public API is what `__all__` lists. Every other module is internal and may change.
"""

from typing import TYPE_CHECKING, Any

from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.api import availability

__all__ = ["InputError", "__version__", "availability"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `satlink --help` need not wait for numpy.
    if name == "availability":
        from monitor.api import availability

        return availability
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
