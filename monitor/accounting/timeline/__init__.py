"""Stage 2: from runs to what every second of the span was, with outages, causes and doubts."""
