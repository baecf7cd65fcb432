"""A Prefect server that stops when its standard input closes, so it never outlives its parent."""

import sys
import threading

import uvicorn
from prefect.server.api.server import create_app


def serve(host: str, port: int, temporary: bool) -> None:
    app = create_app(ephemeral=temporary, final=True)
    config = uvicorn.Config(app, host, port, log_level="warning", timeout_graceful_shutdown=3)
    server = uvicorn.Server(config)

    def follow_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    threading.Thread(target=follow_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "temporary")
