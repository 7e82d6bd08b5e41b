"""A server that coordinates transactions, and reports the work of each at its discharge. Options:

queue                    bodies to send to a receiver
refuse                   a condition with which to reject every commit
"""

from peer import Peer, options, report
from proton import Condition, Delivery, Described, Message, Terminus, ulong

DECLARE, DISCHARGE, DECLARED, TRANSACTIONAL_STATE = 0x31, 0x32, 0x33, 0x34
OUTCOMES = {0x24: "accepted", 0x25: "rejected", 0x26: "released", 0x27: "modified"}


def settle(delivery, state, fields=None):
    if fields:
        delivery.local.data = fields
    delivery.update(state)
    delivery.settle()


class Coordinator(Peer):
    def __init__(self):
        super().__init__(auto_accept=False)
        self.queue = options.get("queue", [])
        self.declared = 0
        self.work = {}

    def on_sendable(self, event):
        while self.queue and event.sender.credit > 0:
            body = self.queue.pop(0)
            event.sender.send(Message(body=body)).body = body

    def on_message(self, event):
        delivery, body = event.delivery, event.message.body
        if event.link.remote_target.type == Terminus.COORDINATOR:
            {DECLARE: self.declare, DISCHARGE: self.discharge}[body.descriptor](delivery, *body.value)
            return
        assert delivery.remote_state == TRANSACTIONAL_STATE
        txn_id = bytes(delivery.remote.data[0])
        self.work[txn_id].append("%s sent" % body)
        settle(delivery, TRANSACTIONAL_STATE, [txn_id, Described(ulong(0x24), [])])

    def on_delivery(self, event):
        delivery = event.delivery
        # Proton keeps the last state when a settlement has none, so that is no new work.
        if event.link.is_sender and delivery.remote_state == TRANSACTIONAL_STATE and not delivery.settled:
            txn_id, outcome = delivery.remote.data
            self.work[bytes(txn_id)].append("%s %s" % (delivery.body, OUTCOMES[outcome.descriptor]))

    def on_settled(self, event):
        if event.link.is_sender:
            state = event.delivery.remote_state
            name = "transactional" if state == TRANSACTIONAL_STATE else str(state).lower()
            report("settled", body=event.delivery.body, state=name)

    def declare(self, delivery):
        self.declared += 1
        txn_id = b"txn-%d" % self.declared
        self.work[txn_id] = []
        settle(delivery, DECLARED, [txn_id])

    def discharge(self, delivery, txn_id, fail=False):
        report("discharged", id=bytes(txn_id).decode(), fail=fail, work=self.work.pop(bytes(txn_id)))
        if "refuse" in options and not fail:
            delivery.local.condition = Condition(options["refuse"], "refused")
            settle(delivery, Delivery.REJECTED)
        else:
            settle(delivery, Delivery.ACCEPTED)


Coordinator().run()
