"""The report: a history's figures as plain data, ready for JSON. No I/O and no clock."""
