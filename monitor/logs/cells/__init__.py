"""Stage 4: reads columns of cells as times, names and values."""
