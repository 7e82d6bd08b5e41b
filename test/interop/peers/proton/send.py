"""Sends the numbers below `count`, or random bodies of the given `sizes`, whose digests it reports."""

import os
from hashlib import sha256

from peer import Sending, options, report
from proton import Message

if "sizes" in options:
    bodies = [os.urandom(size) for size in options["sizes"]]
    report("digests", digests=[sha256(body).hexdigest() for body in bodies])
else:
    bodies = range(options.get("count", 0))

Sending(Message(body=body, inferred=True) for body in bodies).run()
