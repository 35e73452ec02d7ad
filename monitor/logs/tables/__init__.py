"""Stage 2: reads each file format as a table of cells."""
