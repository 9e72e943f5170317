"""From a recording to filters, and from filters to one signal per talker."""
