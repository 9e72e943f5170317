"""The hand-set constants of live separation, chosen on the tuning voices."""

# Levels
SMOOTHED_SECONDS = 0.1  # of the power, for its floor
FLOOR_DOUBLING_SECONDS = 2  # the fastest that the background is believed to rise
ABOVE_NOISE = 4  # cells below so many times the noise floor teach little
CLEAR = 0.03  # the mean audibility from which a frame may be speech

# The network
LISTENING_FRAMES, HEARD_FRAMES = 4, 14  # of 64 ms: between its runs, and that it is given each time
SPEECH_SECONDS = 0.6  # for which sound still counts as speech after it was last heard as such

# Who speaks when
OPEN_FRAMES = 28  # the latest, which are cut into segments anew each time
KEPT_SEGMENTS = 20  # of each person's latest
SEARCH_SHARE = 0.15  # of the speech so far, that passes between searches
SEARCH_SECONDS = (0.25, 3)  # the least and the most
FITS_PER_STEP = 3  # of the search, so that a step takes a millisecond or two
EXPECTED_ODDS = 100  # for each further person, up to as many as the user expects
STAYING_NATS = 3  # for all segments keeping their talkers, against what is known of those
VOICE_NATS = 9  # for a voice like all that a talker has said so far
SEAT_NATS = 10  # for a place like a saved seat, where no voice was saved

# A frame's activity
ACTIVITY_NATS = 3  # for a talker's likest place, and again for their likest of late
OVERLAP_NATS = 10  # for their mean place, where two speak
FIRST_SHARPNESS = 0.5  # the likeness of two segments from one seat, until it has been measured

# Starts and stops
ACTIVE = 0.5  # a share of a frame's clear sound; in an overlap, the two reach it by turns
ONSET_SECONDS, PAUSE_SECONDS = 0.09, 0.3  # of sound that makes a start, and of none for a stop

# The mixture
MEMORY_SECONDS = 1.8  # of a talker's own speech, so that silence wipes nothing out
PRIOR_FLOOR = 0.002  # lets a silent talker start
WARM_SECONDS = 1.0  # of speech, that saved covariances are worth
ROUNDS = 2  # a frame
SURENESS = 3  # a power of the shares, so that a talker learns mostly from frames that they lead
MOVED = 4  # times faster, that a covariance which no longer fits is forgotten
