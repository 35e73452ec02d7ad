"""How a day is shaded, on the pages and in the report."""

AMOUNTS = ("available_seconds", "unavailable_seconds", "no_data_seconds", "excluded_seconds")
"""The figures that `look_of` takes, in its order."""
_DOWN_CLASSES_S = (1, 60, 600, 3600)
LEAST_GAP_S = 60  # a few seconds in transit are no gap


def look_of(available_s: int, unavailable_s: int, no_data_s: int, excluded_s: int) -> str:
    if unavailable_s:
        return f"down{sum(unavailable_s >= least for least in _DOWN_CLASSES_S)}"
    if no_data_s >= LEAST_GAP_S or (no_data_s and not available_s):
        return "gap"
    return "excluded" if excluded_s else "good"
