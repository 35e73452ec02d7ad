"""Stage 3: seconds added up over periods, and held against objectives."""
