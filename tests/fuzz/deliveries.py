"""What must hold of any delivery."""

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import checked_name
from monitor.sources.payload_reader import UNFORESEEN
from monitor.times import LATEST_S, NS

ARRIVAL_NS = 1_774_972_100 * NS


def check_delivery(delivery):
    samples = delivery.samples
    assert ((samples.time_ns >= 0) & (samples.time_ns < LATEST_S * NS)).all()
    for name, values in samples.fields.items():
        assert not np.any(FIELDS[name].refuses(values)), name
    for name, _, fields in delivery.rows:
        assert checked_name(*name) == name
        assert fields
    for text in (*(each.detail for each in delivery.refusals), *delivery.remarks):
        assert UNFORESEEN not in text, text
        assert len(text.encode()) < 2000  # it is logged, sent and stored as UTF-8
