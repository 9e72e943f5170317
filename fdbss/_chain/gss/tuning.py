"""The tuned constants of guided source separation."""

# Rounds and windows
ROUNDS = (10, 3)  # on a few of a band's bins, and then on all
QUICK = 0.4  # of those, where the start is good or the result only teaches
FEWER_ROUNDS_POWER = 0.3  # of the number of microphones, since each makes a round say more
LONGER, LONG_ROUNDS = 4, 4  # the second window over the first, and its rounds
LONG_SHARE = 0.75  # of its result; people who move are better served by the first
VARIANCE_BLUR = 0.25  # of each neighbouring cell, so that a chance dip does not confirm itself
WIENER_STEPS = 2  # updates of the variances; more fit them to chance

# Who speaks in a frame
PRIOR_FLOOR = 3e-3  # lets a talker whom the activity missed come back
ACTIVITY_POWER = 0.04  # of the activity in every round, which decides where place says little
ACTIVITY_FLOOR = 0.05  # so that the activity never rules a talker out
SILENT_SHARE = 0.065  # a smaller share that lasts is a misfit of whoever speaks
SILENT_FRAMES = 7  # about half a second, over which it must last
PRIOR_BLUR = 0.02  # of each neighbouring frame, which keeps a talker through their faint edges
LAST_PRIOR_POWER = 0.65  # leaves more to each cell, for the quieter of two
ACTIVE_SHARE = 0.003  # of a frame, for a talker to be modelled in its block

# Covariances over time
MEMORY_SECONDS = 0.9  # about as long as a swaying head holds its echoes
NOISY_SHARE = 0.03  # of the power in noise, for each further memory that a covariance needs
MOST_LONGER = 3  # further memories at most
DISTANT_IF_ALIKE = 0.18  # the weight of a block that is far off, if it looks the same
LIKENESS_SCALE = 0.14  # the fall in their cosine that costs one nat
COMPARED_ROUND = 3  # by which the masks have formed
COMPARED_BINS = 128  # more add only time
MEAN_FRAMES = 2  # what a talker's mean covariance is worth in every block
ABOVE_NOISE = 3  # cells below so many times the noise's power teach little

# The background
QUIET_RATIO = 12  # times the noise floor, under which a cell may be background
PAUSE_POWER = 5  # of a frame's share of quiet cells, so that pauses count most
NOISE_MARGIN = 2.1  # on its power, or its peaks would pass for speech
NEAR_SHARES = (0.2, 0.35)  # of cells near the floor: in unbroken speech, and in noise
