"""The constants of who speaks when. They were set on simulated talk of the tuning voices."""

# The hidden Markov model
VOICE_NATS = 18  # for a second of speech whose embedding is the person's mean one
PLACE_NATS = 2.5  # for a second from where the person is, as alike as neighbours usually are
PLACE_SECONDS = 3  # over which a person's place holds, though they may move
CHANGE_TRUST = 0.6  # the power of the network's odds that the speaker changes
LEAST_PURITY = 0.3  # of a segment; less is an overlap, and shows no place

# The count
SAME_PERSON = 0.32  # the distance under which two groups are one person
REMARK_SECONDS = 0.6  # of each turn, which says little of who speaks: a laugh is as long
EVIDENCE_SECONDS = 180  # of speech; beyond that, only each person's share of it counts
SOME_OVERLAP = 0.02  # a share of the speech, which one person alone seldom reaches

# Knowing people again, in another room
KNOWN_LIKENESS = 0.6  # of two long mean voices, at which a stranger is as likely

# A user's labels
LABEL_NATS_PER_SECOND = 30  # so that they outweigh any other evidence
LABELLED_SHARE = 0.3  # of the speech in a label, that the fit must give its talker to agree
