"""Plots as inline SVG. Importing any of these loads matplotlib."""
