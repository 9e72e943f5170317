"""``fdbss review``."""

from contextlib import closing, suppress
from pathlib import Path

import click

from fdbss._cli.messages import say, tell_remarks
from fdbss._cli.options import PATH


@click.command()
@click.argument("folder", type=PATH)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Any free one by default."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def review(folder: Path, port: int, no_browser: bool) -> None:
    """Listen to a folder of results, correct it and finish it, in the browser.

    FOLDER is one that separate, apply or debleed wrote, such as separated/interview. The page can
    be reached from this computer alone.
    """
    import threading
    import webbrowser

    from fdbss._review.server import listen
    from fdbss._review.session import Session

    with closing(Session(folder)) as session, suppress(KeyboardInterrupt):
        server, address = listen(session, port)
        say(address)
        say("Corrections are saved as you make them. Press Ctrl-C here when you are done.")
        tell_remarks([session.results.obstacle] * bool(session.results.obstacle), [])
        if not no_browser:  # a browser in the terminal does not return until it is closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.serve_forever()
