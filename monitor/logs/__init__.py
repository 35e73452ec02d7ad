"""Reads recorded logs as batches of samples.

The folders are the stages: files -> tables -> columns -> cells. file_reader.py takes one log
through them, reader.py many, and replay.py has the result judged.
"""
