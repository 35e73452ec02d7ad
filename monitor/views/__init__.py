"""How figures are shown: metrics, text, CSV and pages."""
