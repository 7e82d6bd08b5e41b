"""Sends `value` in each way that a Python program might."""

import gzip
import json

from peer import Sending, options
from proton import Message

value = options["value"]
text = json.dumps(value, ensure_ascii=False)

Sending(
    [
        Message(body=value),
        Message(body=text),
        Message(body=text.encode()),
        Message(body=text.encode("utf-8-sig"), inferred=True),
        Message(body=text.encode("latin-1"), inferred=True, content_type="application/json; charset=iso-8859-1"),
        Message(body=gzip.compress(text.encode()), inferred=True, content_encoding="gzip"),
    ]
).run()
