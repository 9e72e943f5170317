"""Blind separation of talkers in recordings made with two or more microphones."""

from fdbss import stages
from fdbss._errors import FdbssError, FdbssWarning
from fdbss._pipeline.api import Separation, apply, separate
from fdbss._pipeline.filters import Filters
