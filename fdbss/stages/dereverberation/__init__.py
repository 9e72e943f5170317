"""Take each talker's late reverberation out of their image."""

from fdbss.stages.dereverberation._late import late_reverberation
from fdbss.stages.dereverberation._wpe import predict_late

__all__ = ["late_reverberation", "predict_late"]
