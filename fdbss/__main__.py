"""Start the command. Signals are seen to before the imports, which take a while."""

import os
import signal
import sys


def main() -> None:
    # A signal that is ignored, as under nohup, stays so.
    stops = (x for x in signal.Signals if x.name in ("SIGINT", "SIGTERM", "SIGHUP"))
    heeded = [number for number in stops if signal.getsignal(number) != signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, lambda *_: os._exit(130))  # there is nothing to clear up yet
    from fdbss._cli import run

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        for number in heeded:
            signal.signal(number, signal.default_int_handler)
        status = run()
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)  # it would only break into Python's own exit
    except KeyboardInterrupt:
        status = 130
    sys.exit(status)


if __name__ == "__main__":
    main()
