from .forecasts import fan as fan
from .forecasts import paths as paths
from .impulses import responses as responses
from .parts import decomposition as decomposition
from .parts import shares as shares
from .series import bands as bands
from .series import lines as lines
from .style import US_RECESSIONS as US_RECESSIONS
