"""A small mail server on loopback."""

import email
import email.policy
import socketserver
import threading
from contextlib import contextmanager

SECRET = "s3cret-token"


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            command, reply = line[:4].upper(), b"250 ok"
            if command == b"RCPT":
                box = line.decode().split("<")[1].split("@")[0]
                if self.server.refusals.get(box):
                    self.server.refusals[box] -= 1
                    reply = b"451 try later"
            elif command == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                lines = iter(self.rfile.readline, b".\r\n")
                content = b"".join(line.removeprefix(b".") for line in lines)
                message = email.message_from_bytes(content, policy=email.policy.default)
                if len(content) > self.server.most_bytes:
                    reply = b"552 message too large"
                elif any(word in html_of(message) for word in self.server.banned_words):
                    reply = b"554 refused by the content filter"
                else:
                    self.server.boxes.setdefault(box, []).append(message)
            self.wfile.write(reply + b"\r\n")


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Session)
        self.boxes = {}
        self.refusals = {}
        """How many more times a box refuses mail."""
        self.most_bytes, self.banned_words = float("inf"), []

    def url(self, box):
        port = self.server_address[1]
        query = f"from=night@example.org&to={box}@example.org&+X-Token={SECRET}"
        return f"mailto://127.0.0.1:{port}?{query}"

    def take(self, box):
        return self.boxes.pop(box, [])


@contextmanager
def mail_server():
    with MailServer() as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def html_of(message):
    return message.get_body(["html"]).get_content()
