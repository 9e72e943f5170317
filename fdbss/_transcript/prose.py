"""A transcript to read and to quote, as plain text and as a Word document."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fdbss._io.labels import name_before_words
from fdbss._transcript.model import Head, Segment, clock, languages_of, plain

_LONG_PAUSE_SECONDS = 2
_LONGEST_SECONDS = 60  # of a paragraph
_LEAST_OVERLAP_SECONDS = 0.3  # since the words' times are no more exact
_NUMBER_TWIPS = "600"  # the room for a paragraph's number, which may have four digits


@dataclass
class _Paragraph:
    speaker: str
    start: float
    end: float
    text: str


def as_text(segments: Sequence[Segment], head: Head) -> str:
    facts = "".join(f"# {name}: {value}\n" for name, value in _facts(segments, head))
    paragraphs = (
        f"[{clock(x.start, 1)} - {clock(x.end, 1)}] {name_before_words(x.speaker)} {x.text}\n"
        for x in _paragraphs(segments)
    )
    return "\n".join(filter(None, (facts, *paragraphs)))


def write_word(segments: Sequence[Segment], head: Head, path: Path) -> None:
    """Each paragraph starts with its speaker and a colon, which is what coding tools split by."""
    import docx

    document = docx.Document()
    properties = document.core_properties
    properties.title, properties.author, properties.comments = plain(head.recording)[:255], "", ""
    document.add_heading(plain(head.recording) or "Transcript", 0)
    for name, value in _facts(segments, head)[bool(head.recording) :]:
        document.add_paragraph(f"{name} – {value}", "Subtitle")
    numbering = document.part.numbering_part.element
    for indent in numbering.xpath(
        '//w:lvl[w:pStyle/@w:val="ListNumber"]/w:pPr//*[@w:pos or @w:left]'
    ):
        indent.attrib.update(
            {name: _NUMBER_TWIPS for name, x in indent.attrib.items() if x.isdigit()}
        )
    for paragraph in _paragraphs(segments):
        line = document.add_paragraph(style="List Number")
        line.add_run(f"{paragraph.speaker}:").bold = True
        line.add_run(f" [{clock(paragraph.start, 0)}] {paragraph.text}")
    document.save(dated := io.BytesIO())
    # Without the dates, the same words give the same file, which then need not be replaced.
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)


def _facts(segments: Sequence[Segment], head: Head) -> list[tuple[str, str]]:
    facts = {
        "Recording": head.recording,
        "Length": clock(head.seconds, 0) if head.seconds else "",
        "Language": ", ".join(languages_of(segments)),
        "Model": head.model,
    }
    return [(name, plain(value)) for name, value in facts.items() if value]


def _paragraphs(segments: Sequence[Segment]) -> list[_Paragraph]:
    paragraphs, spoken_until = list[_Paragraph](), dict[str, float]()
    for segment in segments:
        speaker, text = plain(segment.speaker), plain(segment.text)
        pause = segment.start - max(spoken_until.values(), default=segment.start)
        others = max((end for name, end in spoken_until.items() if name != speaker), default=0)
        if pause >= _LONG_PAUSE_SECONDS:
            text = f"(pause {pause:.0f} s) {text}"
        elif others - segment.start >= _LEAST_OVERLAP_SECONDS:
            text = f"(overlap) {text}"
        spoken_until[speaker] = max(segment.end, spoken_until.get(speaker, 0))
        last = paragraphs[-1] if paragraphs else None
        goes_on = last and last.speaker == speaker and pause < _LONG_PAUSE_SECONDS
        if last and goes_on and segment.end - last.start < _LONGEST_SECONDS:
            last.end, last.text = max(last.end, segment.end), f"{last.text} {text}"
        else:
            paragraphs.append(_Paragraph(speaker, segment.start, segment.end, text))
    return paragraphs
