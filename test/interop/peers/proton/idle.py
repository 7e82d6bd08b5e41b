"""Stays silent but for heartbeats, and reports once `frames` frames have followed the attach."""

from peer import Receiving, options, report


class Idle(Receiving):
    def on_link_opened(self, event):
        self.transport = event.transport
        self.enough = self.transport.frames_input + options["frames"]
        self.on_timer_task(event)

    def on_timer_task(self, event):
        if self.transport.frames_input >= self.enough:
            report("heartbeats")
        else:
            event.container.schedule(0.05, self)


Idle().run()
