"""A Prefect server that follows its standard input, so it never outlives its parent.

It imports Prefect at once, and starts when it is sent a line: the path of its log. It stops when
the input closes.
"""

import gc
import os
import sys
import threading


def serve(host: str, port: int, temporary: bool) -> None:
    gc.disable()  # collecting would take a third of the start
    import uvicorn
    from prefect.server.api.server import create_app

    if not (path := sys.stdin.readline().removesuffix("\n")):
        return
    log = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    for stream in (1, 2):
        os.dup2(log, stream)
    app = create_app(ephemeral=temporary)
    config = uvicorn.Config(app, host, port, log_level="warning", timeout_graceful_shutdown=3)
    server = uvicorn.Server(config)

    def follow_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    def collect_again() -> None:
        gc.freeze()
        gc.enable()

    for thread in (threading.Thread(target=follow_parent), threading.Timer(8, collect_again)):
        thread.daemon = True
        thread.start()
    server.run()
    os._exit(0)  # all is saved, and unloading Prefect takes a second


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "temporary")
