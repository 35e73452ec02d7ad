"""Stage 1: finds logs, and opens them as blocks of text."""
