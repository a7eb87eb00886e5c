from .series import bands as bands
from .series import lines as lines
from .style import US_RECESSIONS as US_RECESSIONS
