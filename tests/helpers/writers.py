"""A tiny writer of sealed folders, to run as a process that is killed or has rivals.

    python writers.py TASK FOLDER MOVES ...

MOVES is "exchange", or "renames" to act as a system that cannot swap two folders in one step.
"""

import os
import signal
import sys
from itertools import count
from pathlib import Path

from sam import disk
from sam.result.sealed import Format

FORMAT = Format("trial", "record.json", 1, "Write it again")
PARTS = ("a", "inner/b", "inner/c")


def write(folder, text, midway=lambda: None):
    with FORMAT.writing(folder) as (draft, record):
        (draft / "inner").mkdir()
        for name in PARTS:
            (draft / name).write_text(text)
        record["text"] = text
        midway()


def read(folder):
    """The one text that the record and all the parts hold."""

    def texts(sealed):
        return {sealed.record["text"], *(sealed.read(name).decode() for name in PARTS)}

    (text,) = FORMAT.open(folder, texts)
    return text


def killed_at_each_step(parent):
    """In the folder numbered n, a writer is killed just before its nth call on the system."""
    for step in count():
        folder = parent / str(step) / "out"
        write(folder, "old")
        (folder / "notes.txt").write_text("mine")
        if (child := os.fork()) == 0:
            left = count(step, -1)

            def hook(event, _, left=left):
                on_files = event == "open" or event.startswith(("os.", "fcntl.", "ctypes.dlsym"))
                if on_files and event != "os.kill" and next(left) == 0:
                    os.kill(os.getpid(), signal.SIGKILL)

            sys.addaudithook(hook)
            write(folder, "new")
            os._exit(0)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            break
    return status


def build(folder, project, stop, event, ending):
    """The real command, which is killed or paused at the first such event on such a path."""
    import sam.cli

    def hook(name, arguments):
        if name == event and str(arguments[0]).endswith(ending) and next(seen) == 0:
            if stop == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            print("midway", flush=True)
            sys.stdin.readline()

    seen = count()
    sys.addaudithook(hook)
    sys.argv[1:] = "build", project, "--out", str(folder)
    sam.cli.main()


def repeatedly(folder, name, times):
    print("ready", flush=True)
    sys.stdin.readline()
    for number in range(int(times)):
        write(folder, f"{name} {number}")


def paused(folder, text):
    def wait():
        print("midway", flush=True)
        sys.stdin.readline()

    write(folder, text, wait)


if __name__ == "__main__":
    task, folder, moves, *rest = sys.argv[1:]
    if moves == "renames":
        disk.exchange = lambda *_: False
    sys.exit(globals()[task](Path(folder), *rest))
