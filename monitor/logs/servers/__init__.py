"""Histories that lie in a server, fetched into a log in long form."""
