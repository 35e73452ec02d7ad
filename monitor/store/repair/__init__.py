"""Finds damage in a store, and builds a whole store from what is left.

`inspection` names the damage. `salvage` takes the whole rows from the databases and their spares,
`rebuilding` works out from the archive what they lack, and `swapping` puts the result in place.
"""
