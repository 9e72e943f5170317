"""The tuned constants of diarization. ``python evaluation sensitivity`` shows what each does."""

# Spatial signatures. Saved filters depend on the band and the counts.
SIGNATURE_HZ = (125, 7000)  # rumble lies below, and little speech above
SIGNATURE_BINS = 256  # up to 4 kHz, where an echo's pattern outlasts a small movement
MICROPHONES = 4  # more add time, and tell no more places apart
RISEN = 6  # in power; unbroken speech alone raises the lowest level of most bins by less
SMOOTHED_BINS = 33  # or the whitener would cancel the echoes of whoever speaks most
# Whitening in full would blow one talker's small movements up to two talkers.
WHITENER_LOADING = 0.03

# Cepstra
MEL_BANDS = 64  # narrow enough to resolve the lowest harmonics
MEL_HZ = (50, 7000)  # from under a low voice's pitch
VOICE_MICROPHONES = 4  # whose powers are added, which evens out how each direction colours a voice
MEL_FLOOR = 3e-3  # of a band's mean power, which hides the background
SPEECH_DB = 26  # under the loud frames; fainter ones are mostly echo

# Segments. Clarity is a frame's mean weight, from 0 to 1.
STEP_FRAMES = 2  # a step is 128 ms
LONGEST_STEPS = 10  # a walker has moved on by then
LEAST_STEPS = 1.2  # of clear speech; less has no signature to speak of
NOISE_CLARITY = 0.075  # what background alone reaches
LEAST_CLARITY = 0.02  # above that, for a step to be speech
SPEECH_SHARE = 0.1  # of the clear steps' clarity, likewise
CUT_LIKENESS = 0.45  # of the usual likeness of steps nearby; less is another place

# Place. Pairs are (seated, walking). Likeness is over the usual best match nearby.
MATCH_SECONDS = 4  # within which that best match is mostly one person's
SAME_PLACE = (0.57, 0.68)  # the likeness from which two segments match
SOFTNESS = (0.06, 0.17)  # of that edge, in likeness
MATCH_NATS = (2.9, 2.3)  # for a match
JUMP = (0.015, 0.4)  # the chance of turning up somewhere else at once
JUMP_PER_SECOND = (0.002, 0.09)  # and more of it for each second of silence
BEFORE_LAST = 0.04  # the weight of a person's last segment but one, in case the last is wrong
MOTION_NATS = (0, -2)  # most people sit
SHARP_LIKENESS = 0.75  # the best match at which place has its plain weight
SHARPENING = 2.2  # the power by which clearer places weigh more
SHARPNESS = (0.9, 2.5)  # the least and the most of that weight
NEARBY_NATS = 1.4  # per unit of likeness to what a person says around then
NEARBY_SECONDS = 4  # how far that reaches
NEARBY_LIKENESS = (-0.23, 0.3, 0.9)  # the lowest that counts, the neutral one, and the highest
MEETING_SECONDS = 8  # within which two people are unlikely to use one seat
OVERLAP_COHERENCE = (0.3, 0.8)  # a segment's coherence over its likes': in an overlap, and alone

# Voice
PRIOR_FRAMES = 20  # of the mean voice, in each person's
SEAT_FRAMES = 125  # what one stay in one place is worth, since a place colours a voice
SEAT_SECONDS = 60  # how long such a stay is
NEIGHBOUR_SECONDS = 1  # segments this close share a phrase, so they cannot vouch for each other
SAME_WORDS = 0.1  # the share of pairs whose likeness is capped, as it may be that of the words
REPEAT = 0.35  # a cosine this far above a segment's fourth best is the same words said again
SUREST_NATS = 8  # from one segment, so that no outlier decides

# Whether two groups are two people
ONE_VOICE_NATS = 0.28  # per frame, gained from halving one person's speech
IN_SUCCESSION = 0.5  # the further share of that, if one group ends before the other starts
ALIKE_NATS = 2  # against two people sounding alike
ALIKE_WEIGHT = 0.07  # what is then left of voice
SEATED = 0.7  # the share of matches among the segments of someone who keeps their seat
SEATS_NATS = 135  # for two who each keep to a seat of their own
SEATS_POWER = 4.3  # of how far they do, so that only clear seats count

# The whole model
PERSON_NATS = 40  # against each further person
NEARBY_SHARE = 0.7  # of that evidence in a decoding, where all segments move at once

# The first labellings
# The seconds that one place is pooled over, voice's share, and the first clusters.
STARTS = ((1, 1.0, 2), (2, 1.0, 8), (15, 0.6, 10), (1000, 0.0, 10))
PLACE_VALUES = 48  # dimensions that keep the signatures' distances

# The search
ROUNDS = 2  # of decoding; more seldom change a label
SPARE_PEOPLE = 2  # beyond those asked for, to notice that there are more
RIVALS = 12  # labellings from shaken evidence
RIVAL_NOISE_NATS = 2.5  # by how much it is shaken
TEMPERATURE = 6  # nats, since the model is surer than it should be
LABEL_NATS_PER_SECOND = 30  # so that a user's turn outweighs any other evidence

# The first guess for following. Likeness is a cosine here.
LIKENESS_PER_NAT = 0.08  # the guess is soft where two places fit within this
FRAME_BLUR = 0.2  # of each neighbouring frame, since one frame's signature is noisy
FAR = (0.7, 0.5)  # what is left of a likeness from long ago
FADE_SECONDS = 1.5  # over which it falls to that
OWN_SEGMENT = 0.24  # likeness for being in a talker's segment
EDGE_SECONDS = 0.3  # how far that reaches beyond it
LABELLED = 0.15  # likeness for being in a turn that the user gave
NEAR_SECONDS = 10  # a frame is held against the segments this near
LEAST_SEGMENTS = 24  # or the nearest so many
FEW_SEGMENTS = 5  # someone who has no more than these has little else to go by
LEAST_TRUST = 0.3  # of a talker's clearest segment's; less is an overlap

# Seating
BLEND_SECONDS = 3  # within which two people's segments are compared
LASTING_SEGMENTS = 15  # a stray segment is more often an overlap than another seat
LASTING_SHARE = 0.35  # of those segments, for the seat to have changed

# Places from delays, where people talk at once
DELAY_FRAMES = 2  # 128 ms, in which one talker often leads
SLACK_MS = 0.012  # how far one talker's delay wanders
SLACK_SHARE = 0.06  # and more, as a share of the spread of all delays
OWN_SLACKS = 1.2  # within which a delay is a talker's
TAKEN_SLACKS = 2.5  # and can be no other's

# Knowing people again
PLACE_WEIGHT = 0.7  # a likeness of places, in squared distances between voices: it only breaks ties
