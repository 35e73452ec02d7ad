"""Telling people what happens.

`deciding` turns a fleet's status and a receiver's memory into messages, with no I/O and no clock.
`mailboxes` keeps both on disk, and `sending` hands a message to Apprise.
"""
