from . import figures as figures
from .analyze.smoothing import Smoothed as Smoothed
from .analyze.smoothing import smooth as smooth
from .data import read_data as read_data
from .errors import DataError as DataError
from .errors import ModelError as ModelError
from .estimate import Fit as Fit
from .estimate import Posterior as Posterior
from .estimate import fit_map as fit_map
from .estimate import load as load
from .estimate import log_posterior as log_posterior
from .estimate import sample_metropolis as sample_metropolis
from .estimate import sample_nuts as sample_nuts
from .estimate import save as save
from .kalman import Initial as Initial
from .kalman import StateSpace as StateSpace
from .kalman import kalman_filter as kalman_filter
from .kalman import kalman_smoother as kalman_smoother
from .kalman import log_likelihood as log_likelihood
from .kalman import simulation_smoother as simulation_smoother
from .language import parse_model as parse_model
from .language import read_model as read_model
from .model import priors as priors
from .model.model import Model as Model

__version__: str
