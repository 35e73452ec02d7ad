"""Stage 3: decides which column holds which field."""
