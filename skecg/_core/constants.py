"""Numbers on which several packages must agree."""

BASELINE = 0.5  # Hz; what is slower is baseline wander, and no part of a clean ECG
SAME_RATE = 1e-3  # relative; a rate measured from time stamps is never exact
GAUSSIAN_MAD = 0.6745  # the median absolute deviation of Gaussian noise of unit variance
MOST_LEADS = 32  # an axis longer than this is time, or records
REFERENCE_RATE = 360.0  # Hz, MIT-BIH's, at which the papers give their sizes in samples
