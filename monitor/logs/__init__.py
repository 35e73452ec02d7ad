"""Reads recorded logs as batches of samples.

files -> text blocks -> a table of cells -> the mapping of its columns -> times and values
"""
