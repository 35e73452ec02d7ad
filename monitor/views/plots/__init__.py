"""Plots as inline SVG. The pages' own, `months` and `signal`, do without matplotlib."""
