"""The accounting rules, with no I/O and no clock. The daemon and replay both use these.

samples -> seconds/ (a summary: runs and bins) -> timeline/ (outages, causes, doubts) -> totals/
"""
