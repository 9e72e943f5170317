"""``fdbss transcribe``."""

from pathlib import Path
from typing import Any

import click

from fdbss._cli import options
from fdbss._cli.messages import about, complain, say, tell_remarks
from fdbss._errors import FdbssError, describe
from fdbss._jobs.request import TRANSCRIPT_FILES, Wanted


@click.command()
@click.argument("folders", nargs=-1, required=True, type=options.PATH, metavar="FOLDER...")
@options.recogniser
def transcribe(folders: tuple[Path, ...], **given: Any) -> int:
    """Add transcripts to finished results, or make them anew.

    Each FOLDER is one that separate, apply or debleed wrote, or a folder of those. No track is
    touched, and your names and corrected words stay.
    """
    from fdbss._editing.folder import Results
    from fdbss._editing.study import TABLE_FILE, gather, regather, results_in
    from fdbss._editing.transcribing import transcribe_results

    each, failed = {folder: results_in(folder) for folder in folders}, False
    for folder in (folder for folder, own in each.items() if not own):
        raise FdbssError(f"{folder} holds no results of fdbss. Run fdbss separate first.")
    (wanted := Wanted(transcript=True, **given)).whisper()
    for folder, own in each.items():
        for results in own:
            try:
                tell_remarks(transcribe_results(Results.of(results), wanted), [], results)
                say(f"{results / TRANSCRIPT_FILES[0]}, and as Word, subtitles, ELAN and JSON")
            except Exception as error:  # whatever is wrong with one, the others go on
                complain("error", about(results, describe(error)))
                failed = True
        tell_remarks(regather(folder) if own == [folder] else gather(folder), [])
        if own != [folder] and (folder / TABLE_FILE).exists():
            say(f"{folder / TABLE_FILE} has them all.")
    return int(failed)
