"""Drains `credit`, and reports what came once the sender has used it or given it back."""

from peer import Receiving, options, report


class Drain(Receiving):
    def __init__(self):
        super().__init__(prefetch=0)
        self.bodies = []

    def on_link_remote_open(self, event):
        event.receiver.drain(options["credit"])

    def on_message(self, event):
        self.bodies.append(event.message.body)
        self.check(event.receiver)

    def on_link_flow(self, event):
        self.check(event.receiver)

    def check(self, receiver):
        if not receiver.draining() and receiver.queued == 0:
            report("drained", bodies=self.bodies, credit=receiver.credit)


Drain().run()
