"""Serves a folder to this computer alone."""

import errno
import logging
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from waitress import create_server, wasyncore

from accounts.confidential import NOTICE
from accounts.problems import refuse
from sam.view.app import LOOPBACK, application
from sam.view.shelf import Shelf

_MOST_BYTES = 1024
"""Of a request's body. No page sends one."""


def serve(
    path: Path,
    port: int,
    browser: bool,
    ready: Callable[[str], None],
    warn: Callable[[str], None],
) -> None:
    shelf = Shelf(path)
    with _listening(port) as listener:
        if shelf.contents().build.about.confidential:
            warn(
                f"{NOTICE} While this runs, anyone who is logged in to this computer can see them."
            )
        # It warns whenever a page asks for more files at once than there are threads.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        connections: dict[int, object] = {}
        server = create_server(
            application(shelf), connections, sockets=[listener], max_request_body_size=_MOST_BYTES
        )
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        try:
            with suppress(KeyboardInterrupt):
                ready(address)
                if browser:
                    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
                server.run()
        finally:
            server.task_dispatcher.shutdown()
            wasyncore.close_all(connections)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        fault = f"port {port} is taken by another program"
        if error.errno != errno.EADDRINUSE:
            fault = f"port {port} cannot be used ({error.strerror})"
        raise refuse("--port", fault, "Choose another, or give 0 for any free port") from error
