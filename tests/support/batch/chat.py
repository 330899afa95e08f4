"""A chat service on loopback, which takes posts as JSON."""

import json
import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class _Post(BaseHTTPRequestHandler):
    def do_POST(self):
        content = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls += 1
        is_taken = self.server.takes(content)
        if is_taken:
            self.server.posts.append(json.loads(content))
        self.send_response(200 if is_taken else 413)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def chat_server(tls_folder=None):
    """With a folder for its certificate it speaks HTTPS, which Teams needs."""
    with HTTPServer(("127.0.0.1", 0), _Post) as server:
        server.posts, server.calls, server.takes = [], 0, lambda content: True
        server.address = f"127.0.0.1:{server.server_port}"
        if tls_folder:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(_certificate(tls_folder / "chat.pem"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def _certificate(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=127.0.0.1")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(1))
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    path.write_bytes(
        key.private_bytes(pem, pkcs8, serialization.NoEncryption())
        + builder.sign(key, hashes.SHA256()).public_bytes(pem)
    )
    return path
