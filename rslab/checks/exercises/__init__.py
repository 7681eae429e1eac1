"""The course's exercises, one module to a lab.

Students receive these files. Whatever an exercise asks them to derive is therefore found here by
search, or taken from SciPy, and never written as a formula.
"""

from rslab.checks.exercises import (
    dimensions,
    envelopes,
    inversion,
    mixtures,
    posteriors,
    ratio_of_uniforms,
    rejection,
    transformations,
    unnormalised,
)

_LABS = (
    inversion,
    transformations,
    mixtures,
    rejection,
    envelopes,
    unnormalised,
    posteriors,
    ratio_of_uniforms,
    dimensions,
)
EXERCISES = [exercise for lab in _LABS for exercise in lab.EXERCISES]
