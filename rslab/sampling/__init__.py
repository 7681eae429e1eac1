"""Exact samplers, the bounds that they need, and regions that summarise a density.

The public names are in `_inversion`, `_rejection`, `_envelope`, `_bounds`, `_regions`,
`_distributions` and `_errors`. Beneath them, `_arguments`, `_functions` and `_laws` read what a
user passes, `_grid` chooses where to evaluate a density, `_density_checks` judges its values,
`_density_table` refines them for `sample`, and `_normalisation` integrates them.
"""

from rslab.sampling._bounds import Bound, Rectangle, bounding_rectangle, least_bound
from rslab.sampling._distributions import Mixture, conditional
from rslab.sampling._envelope import Envelope, sample
from rslab.sampling._errors import DensityError, EnvelopeError, LowAcceptanceError, NoBoundError
from rslab.sampling._inversion import discrete, inversion
from rslab.sampling._regions import Region, equal_tailed_interval, highest_density_region
from rslab.sampling._rejection import Draws, ratio_of_uniforms, rejection

__all__ = [
    "Bound",
    "DensityError",
    "Draws",
    "Envelope",
    "EnvelopeError",
    "LowAcceptanceError",
    "Mixture",
    "NoBoundError",
    "Rectangle",
    "Region",
    "bounding_rectangle",
    "conditional",
    "discrete",
    "equal_tailed_interval",
    "highest_density_region",
    "inversion",
    "least_bound",
    "ratio_of_uniforms",
    "rejection",
    "sample",
]
