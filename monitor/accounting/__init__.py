"""The accounting rules, with no I/O and no clock. The daemon and replay both use these.

samples -> seconds -> verdicts -> runs -> coverage -> ten-second rule -> causes -> totals
"""
