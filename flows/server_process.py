"""Run Prefect's temporary server as a child process that ends with its parent.

The process imports Prefect at once, starts the server when it reads a line from standard input,
prints its port, and exits when that input is closed. So it loads while its parent is still
importing, and a killed parent leaves no server behind.
"""

import gc
import os
import socket
import sys
import threading


def main() -> None:
    # The night waits for this start, and almost nothing that it loads ever becomes garbage.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    if not sys.stdin.readline():
        return
    listener = socket.create_server(("127.0.0.1", 0))
    # Otherwise a response's body often waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    app = create_app(ephemeral=True)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                gc.freeze()
                gc.enable()
                # Not before now: an earlier exit could interrupt a migration of Prefect's database.
                threading.Thread(target=_exit_with_parent, daemon=True).start()
                print(listener.getsockname()[1], flush=True)

    Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


def _exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    main()
