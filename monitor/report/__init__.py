"""The report: a record's figures as plain data, ready for JSON. No I/O and no clock."""
