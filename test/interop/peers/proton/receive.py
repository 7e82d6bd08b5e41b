"""Reports each body, or its digest if it is binary. A subject names the outcome to give."""

from hashlib import sha256

from peer import Receiving, report
from proton import Condition, Delivery


class Receive(Receiving):
    def on_message(self, event):
        body, delivery = event.message.body, event.delivery
        report("message", body=sha256(body).hexdigest() if isinstance(body, bytes) else body)
        outcome = event.message.subject or "accepted"
        if outcome == "rejected":
            delivery.local.condition = Condition("test:refused", "not wanted")
        if outcome == "modified":
            delivery.local.failed = delivery.local.undeliverable = True
        self.settle(delivery, getattr(Delivery, outcome.upper()))


Receive(auto_accept=False).run()
