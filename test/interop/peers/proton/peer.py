"""One connection with one link, as client or server. Options:

port, listen             where to connect on loopback, or to listen
tls                      paths: ca, and this side's cert and key; each side verifies the other
user, password           SASL PLAIN, as a client
mechanisms               the SASL mechanisms to allow
max_frame_size           in bytes
idle_timeout             in seconds; Proton advertises half of it
"""

import json
import sys

from proton import SSLDomain
from proton.handlers import MessagingHandler
from proton.reactor import Container

options = json.loads(sys.argv[1])


def report(event, **details):
    print(json.dumps([event, details]), flush=True)


def tls_domain(mode):
    paths = options.get("tls")
    if not paths:
        return None
    domain = SSLDomain(mode)
    domain.set_credentials(paths["cert"], paths["key"], None)
    domain.set_trusted_ca_db(paths["ca"])
    check = SSLDomain.VERIFY_PEER if mode == SSLDomain.MODE_SERVER else SSLDomain.VERIFY_PEER_NAME
    domain.set_peer_authentication(check, paths["ca"])
    return domain


class Peer(MessagingHandler):
    def open_link(self, container, connection):
        raise NotImplementedError

    def run(self):
        Container(self).run()

    def on_start(self, event):
        container = event.container
        url = "%s://127.0.0.1:%d" % ("amqps" if options.get("tls") else "amqp", options["port"])
        if options.get("listen"):
            self.acceptor = container.listen(url, tls_domain(SSLDomain.MODE_SERVER))
            report("listening")
            return
        connection = container.connect(
            url,
            reconnect=False,
            ssl_domain=tls_domain(SSLDomain.MODE_CLIENT),
            virtual_host="localhost",
            user=options.get("user"),
            password=options.get("password"),
            allowed_mechs=options.get("mechanisms"),
            allow_insecure_mechs=True,
        )
        self.open_link(container, connection)

    def on_connection_bound(self, event):
        if options.get("listen"):
            self.acceptor.close()
        if "max_frame_size" in options:
            event.transport.max_frame_size = options["max_frame_size"]
        if "idle_timeout" in options:
            event.transport.idle_timeout = options["idle_timeout"]

    def on_link_opening(self, event):
        event.link.source.copy(event.link.remote_source)
        event.link.target.copy(event.link.remote_target)

    def on_connection_closing(self, event):
        report("closed")

    def on_connection_error(self, event):
        report_error(event.connection.remote_condition)

    def on_link_error(self, event):
        report_error(event.link.remote_condition)

    def on_transport_error(self, event):
        report_error(event.transport.condition)


def report_error(condition):
    report("error", condition=condition.name, description=condition.description)


class Sending(Peer):
    """Sends `messages` as credit allows, and gives back the rest of the credit in a drain."""

    def __init__(self, messages=()):
        super().__init__()
        self.messages = list(messages)

    def open_link(self, container, connection):
        container.create_sender(connection, "queue")

    def on_link_flow(self, event):
        sender = event.link
        while self.messages and sender.credit > 0:
            sender.send(self.messages.pop(0))
        sender.drained()

    def on_settled(self, event):
        remote = event.delivery.remote
        report(
            "outcome",
            state=str(event.delivery.remote_state).lower(),
            condition=remote.condition and remote.condition.name,
            failed=remote.failed,
            undeliverable=remote.undeliverable,
        )


class Receiving(Peer):
    def open_link(self, container, connection):
        container.create_receiver(connection, "queue")
