"""``fdbss review``."""

import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import click

from fdbss._cli.messages import complain, say, tell_outcome, tell_remarks
from fdbss._cli.options import PATH
from fdbss._errors import FdbssError
from fdbss._io.interrupts import raised_afterwards
from fdbss._io.records import LABELS_FILE

_LAST_WORD_SECONDS = 0.6  # for the page to ask once more how its applying ended


@click.command()
@click.argument("folder", type=PATH)
@click.option("--apply", is_flag=True, help=f"Apply {LABELS_FILE} and end, with no browser.")
@click.option(
    "--save-voices", type=PATH, metavar="FILE", help="Save the voices for --known, and end."
)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Any free one by default."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def review(
    folder: Path, apply: bool, save_voices: Path | None, port: int, no_browser: bool
) -> None:
    """Listen to a folder of results, correct it and finish it, in the browser.

    FOLDER is one that separate, apply or debleed wrote, such as separated/interview, or a folder
    of those. The page can be reached from this computer alone.
    """
    from fdbss._editing import voices
    from fdbss._editing.folder import Results
    from fdbss._editing.study import results_in

    folders = results_in(folder) or [folder]
    if apply:
        for own in [x for x in folders if (x / LABELS_FILE).is_file()] or folders[:1]:
            _apply(own)
    if save_voices:
        *notes, saved = voices.save_voices(map(Results.of, folders), save_voices)
        tell_remarks(notes, [])
        say(saved)
    if not (apply or save_voices):
        _serve(folder, port, no_browser)


def _apply(folder: Path) -> None:
    from fdbss._editing.folder import Results
    from fdbss._editing.saving import load_draft
    from fdbss._editing.study import apply_in_study

    if (results := Results.of(folder)).obstacle:
        raise FdbssError(results.obstacle)
    if (draft := load_draft(results)).edits != results.applied:
        tell_outcome(None, folder, apply_in_study(results, draft), report=False)
    elif (folder / LABELS_FILE).is_file():
        say(f"The results already hold all that {folder / LABELS_FILE} says.")
    else:
        raise FdbssError(
            f"{folder} has no {LABELS_FILE}. Write one, or leave --apply out to correct the "
            "results in the browser."
        )


def _serve(folder: Path, port: int, no_browser: bool) -> None:
    import webbrowser

    from fdbss._review.server import listen
    from fdbss._review.study import Study

    with closing(Study(folder)) as study:
        server, address = listen(study, port)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with suppress(KeyboardInterrupt):
            say(address)
            say("Corrections are saved as you make them. Press Ctrl-C here when you are done.")
            tell_remarks([x for s in study.sessions.values() if (x := s.results.obstacle)], [])
            if not no_browser:  # a browser in the terminal does not return until it is closed
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            while True:
                time.sleep(1)
        for session in [x for x in study.sessions.values() if x.progress["running"]]:
            with raised_afterwards():
                session.close()
            if session.transcribes:
                say(f"The transcript was {'not ' if 'error' in session.progress else ''}written.")
            elif "error" in session.progress:
                complain("note", "The corrections were not applied. They are saved for next time.")
            else:
                say("The corrections were applied.")
            time.sleep(_LAST_WORD_SECONDS)
