"""The hand-set constants of diarization. The model's parameters are in ``fitted.json``."""

# Spatial signatures. Saved filters depend on the band and the counts.
SIGNATURE_HZ = (125, 7000)  # rumble lies below, and little speech above
SIGNATURE_BINS = 256  # up to 4 kHz, where an echo's pattern outlasts a small movement
SIGNATURE_MICROPHONES = 4  # more add time, and tell no more places apart
SMOOTHED_BINS = 33  # or the whitener would cancel the echoes of whoever speaks most
# Whitening in full would blow one talker's small movements up to two talkers.
WHITENER_LOADING = 0.03

# Segments
STEP_FRAMES = 2  # a step is 128 ms
LONGEST_STEPS = 10  # a walker has moved on by then
CUT_LIKENESS = 0.45  # of the usual likeness of steps nearby; less is someone else

# The model
START_GROUPS = 16  # enough for eight people in two seats each
START_PLACE = 0.5  # the weight of places in those, against voices
PLACE_SECONDS = (3, 20)  # over which a person's place is averaged: just now, and lately

# A user's labels
LABEL_NATS_PER_SECOND = 30  # so that they outweigh any other evidence
LABELLED_SHARE = 0.3  # of the speech in a label, that the fit must give its talker to agree
SURE = 0.9  # a confidence

# The activity that guides following
ACTIVITY_POWER = 2  # of its calibrated chances, since following gains from a bolder start
FRAME_BLUR = 0.2  # of each neighbouring frame, since one frame's signature is noisy
EDGE_SECONDS = 0.3  # how far a segment's speaker reaches beyond it
NEARBY_SEGMENTS = 16  # of each talker's from before and after a chunk
LEAST_PURITY = 0.3  # of a talker's purest segment's; less is an overlap, and shows no place

# Seating
STILL_SECONDS = 1  # within which nobody moves far

# People who talk at once and pass each other
CROSSING_SECONDS = 20  # between crossings, as expected beforehand
SWAP_NATS = 0.2  # for a unit of evidence; more would swap outputs that were right
ONE_SOUND_SECONDS = 0.6  # within which two embeddings share what the network heard

# Knowing people again
STRANGER_ODDS = 3  # against all who are known; a wrong name is worse than none
PLACE_WEIGHT = 0.1  # of the likeness of places, against that of voices: it only breaks ties
