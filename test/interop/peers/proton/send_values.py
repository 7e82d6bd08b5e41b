"""Sends every value, and then the message with every field."""

from peer import Sending
from values import messages

Sending(messages()).run()
