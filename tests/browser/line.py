import pytest


class Line:
    """A tab's connection. What goes one way can be held back, and then let through all at once."""

    def __init__(self, page):
        self.page, self.holds, self.held = page, None, []
        page.route_web_socket("**/_stcore/stream", self._connect)

    def _connect(self, tab):
        server = tab.connect_to_server()
        tab.on_message(lambda message: self._carry("requests", server, message))
        server.on_message(lambda message: self._carry("answers", tab, message))

    def _carry(self, kind, end, message):
        if kind == self.holds:
            self.held.append((end, message))
        else:
            end.send(message)

    def wait_for(self, words, count=1):
        for _ in range(1500):
            if sum(words in message for _, message in self.held) >= count:
                return
            self.page.wait_for_timeout(20)
        pytest.fail(f"No message has {words}.")

    def release(self):
        while self.held:
            end, message = self.held.pop(0)
            end.send(message)
        self.holds = None
