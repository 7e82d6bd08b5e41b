"""Reports the types and values that Proton finds in each message, beside those that it expects."""

from peer import Receiving, report
from values import FIELDS, messages, spell

EXPECTED = {message.subject: message for message in messages()}


def spell_fields(message):
    return {field: spell(getattr(message, field)) for field in FIELDS}


class Check(Receiving):
    def on_message(self, event):
        name = event.message.subject
        report("checked", name=name, found=spell_fields(event.message), expected=spell_fields(EXPECTED[name]))


Check().run()
