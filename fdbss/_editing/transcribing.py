"""Give finished results a transcript, or a new one. Names and corrected words stay."""

from dataclasses import replace
from itertools import groupby

from fdbss._editing.derived import write_derived
from fdbss._editing.edits import sentence_of
from fdbss._editing.folder import Results
from fdbss._editing.saving import load_draft
from fdbss._editing.words import key_of, part_of
from fdbss._errors import FdbssError
from fdbss._io.amending import amended
from fdbss._jobs.request import OF_THE_TRANSCRIPT, REPORT_FILE, TRANSCRIPT_FILES, Wanted
from fdbss._transcript.model import Segment


def transcribe_results(results: Results, wanted: Wanted) -> list[str]:
    """Returns notes. No track is touched."""
    if results.obstacle:
        raise FdbssError(results.obstacle.replace("To correct it", "To transcribe it"))
    results, run = transcribed(results, wanted), results.run
    paths = {track.name: results.folder / track.name for track in results.standing.values()}
    with amended(results.folder, run) as change:
        asked = {
            k: x for k, x in wanted.recorded().items() if k in ("transcript", *OF_THE_TRANSCRIPT)
        }
        change.run = replace(run, settings=run.settings | asked)
        report = [REPORT_FILE] if REPORT_FILE in run.files else []
        write_derived(results, paths, [*TRANSCRIPT_FILES, *report], change)
        if results.has_original:
            results.write_original(change.path)
    return change.notes


def transcribed(results: Results, wanted: Wanted) -> Results:
    """Under the first results' talkers, so that the edits carry the words as they do the sound."""
    found, texts = results.found, {*load_draft(results).edits.texts, *results.applied.texts}
    kept = [x for x in results.transcript if x.corrected or key_of(x, found) in texts]
    written = [sentence_of(key) for key in (*texts, *(key_of(x, found) for x in kept))]
    segments = list[Segment]()
    for segment in wanted.recognised(found.conversation(results.original)):
        talker, first = found.names.index(segment.speaker), 0
        spans = [(start, end) for owner, start, end in written if owner == talker]
        middles = ((word.start + word.end) / 2 for word in segment.words)
        for is_written, group in groupby(any(a <= x <= b for a, b in spans) for x in middles):
            stop = first + len(list(group))
            if not is_written:
                segments.append(part_of(segment, first, stop))
            first = stop
    return replace(results, transcript=tuple(sorted([*kept, *segments], key=lambda x: x.start)))
