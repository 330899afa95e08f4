"""Prefect's temporary server, as a process that ends with the one that started it.

It loads at once, starts on a line of standard input, answers with its port, and stops at the end
of that input. So it starts while its parent is still importing, and a killed parent leaves no
server behind.
"""

import os
import socket
import sys
import threading


def main() -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    if not sys.stdin.readline():
        return
    listener = socket.create_server(("127.0.0.1", 0))
    # Or the body of many an answer would wait 40 ms for its head to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    app = create_app(ephemeral=True, final=True)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                # Only now: leaving earlier could cut a migration of Prefect's database short.
                threading.Thread(target=_leave_with_parent, daemon=True).start()
                print(listener.getsockname()[1], flush=True)

    Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


def _leave_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    main()
