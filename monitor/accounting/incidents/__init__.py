"""Outages grouped by what they have in common. It changes no figure and no cause."""
