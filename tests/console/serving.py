import http.client
import json
from urllib.parse import urlsplit

from tests.helpers import PATIENCE_S


class Console:
    """The real `myoctl console`, and plain requests to it."""

    def __init__(self, start, control, *options):
        self.process = start("console", "--listen", "127.0.0.1:0", "--control", control, *options)
        self.link = self.process.stdout.readline().strip()
        assert self.link, self.process.stderr.read()
        parts = urlsplit(self.link)
        self.port, self.query, self.origin = parts.port, parts.query, f"http://{parts.netloc}"

    def fetch(self, path, body=None, token=True, **headers):
        """The response, with its `body` read."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        target = f"{path}?{self.query}" if token else path
        try:
            connection.request("GET" if body is None else "POST", target, body, headers)
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def do(self, what, **details):
        return self.fetch("/do", json.dumps({"do": what, **details}))
