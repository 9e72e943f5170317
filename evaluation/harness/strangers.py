"""Conversations between the validation voices that nothing was trained on or chosen by."""

from functools import cache

import numpy as np

from pipelines.training.conversations import Readers, conversation

PATHS = {
    "--validation": "LibriSpeech's test-clean",
    "--head": "a dummy head's responses, as docs/training.md describes them",
}


@cache
def readers_and_head(validation, head):
    return Readers.of(validation, "reporting"), np.load(head)["responses"]


def scene_of(given, cast, number):
    readers, head = readers_and_head(given.validation, given.head)
    return conversation(readers, cast, number, head)
