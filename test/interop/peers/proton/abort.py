"""Sends half of a message, aborts it once that has left, and then sends a whole one."""

from peer import Sending
from proton import Message


class Abort(Sending):
    sender = None
    partial = None

    def on_sendable(self, event):
        if self.sender is None:
            self.sender = event.sender
            self.partial = self.sender.delivery("partial")
            self.sender.stream(Message(body=bytes(20000)).encode()[:10000])

    def on_transport(self, event):
        # Proton drops, without a word, an aborted delivery of which it has written nothing.
        if self.partial is None:
            return
        event.transport.pending()
        if self.partial.pending == 0:
            self.partial.abort()
            self.partial = None
            self.sender.send(Message(body="whole"))


Abort().run()
