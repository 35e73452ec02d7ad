"""The fleet's present figures, kept so that reading them costs the same after a day or a year."""
