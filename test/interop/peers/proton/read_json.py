"""Reports each body as Python's own gzip and json modules read it."""

import gzip
import json

from peer import Receiving, report


class ReadJson(Receiving):
    def on_message(self, event):
        message = event.message
        body = gzip.decompress(message.body) if message.content_encoding == "gzip" else message.body
        report("message", content_type=message.content_type, value=json.loads(body))


ReadJson().run()
