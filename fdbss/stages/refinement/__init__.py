"""Longer and finer filters than IVA can fit blindly."""

from fdbss.stages.refinement._lengthening import lengthen_filters
from fdbss.stages.refinement._polishing import polish_filters, polish_images

__all__ = ["lengthen_filters", "polish_filters", "polish_images"]
