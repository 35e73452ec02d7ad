"""The store: a journal of new samples, an archive of all samples, and a ledger of runs.

A sample is safe once it is in the journal. Sealing moves it to the archive and its verdict to the
ledger. A repeated sample changes nothing, so any step may be done again after a crash.
"""
