"""Simulated links, for the demo and the tests. Use them through `satlink-sim`."""
