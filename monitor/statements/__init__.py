"""Statements: a customer's closed period as one signed file, which can be checked without a store.

`closing` gathers a `Basis` and the samples from the store, and `verifying` reads them from the file.
Both then get their figures from `reckoning`, which knows of neither.
"""
