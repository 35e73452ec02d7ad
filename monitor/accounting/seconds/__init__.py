"""Stage 1: judges each sampled second, and sums the seconds up as runs and bins."""
