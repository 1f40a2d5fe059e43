"""Serves a folder to this computer alone."""

import errno
import logging
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import waitress

from accounts.confidential import NOTICE
from accounts.problems import refuse
from sam.view.app import LOOPBACK, application
from sam.view.shelf import Shelf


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
        server = waitress.create_server(application(shelf), sockets=[listener], ident="spatial-sam")
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        with closing(server), suppress(KeyboardInterrupt):
            ready(address)
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.run()


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        fault = f"port {port} is taken by another program"
        if error.errno != errno.EADDRINUSE:
            fault = f"port {port} cannot be used ({error.strerror})"
        raise refuse("--port", fault, "Choose another, or give 0 for any free port") from error
