"""Simulated links, for the demo, the tests and trying things out. Use them through `satlink-sim`."""
