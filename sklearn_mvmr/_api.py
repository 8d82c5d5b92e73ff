"""The package's public names, which it imports when one is first used.

The repeated names tell type checkers that these are exported.
"""

from ._analyze import Analysis as Analysis
from ._analyze import analyze as analyze
from .estimators._averaging import ModelAveragingMR as ModelAveragingMR
from .estimators._balancing import CovariateBalancingMR as CovariateBalancingMR
from .estimators._contamination import (
    ContaminationMixtureRegressor as ContaminationMixtureRegressor,
)
from .estimators._debiased import DebiasedMVIVWRegressor as DebiasedMVIVWRegressor
from .estimators._double import DoubleSelectionMR as DoubleSelectionMR
from .estimators._egger import MVEggerRegressor as MVEggerRegressor
from .estimators._ivw import IVWRegressor as IVWRegressor
from .estimators._ivw import MVIVWRegressor as MVIVWRegressor
from .estimators._median import MVMedianRegressor as MVMedianRegressor
from .estimators._mediation import MediationMR as MediationMR
from .estimators._mode import ModeRegressor as ModeRegressor
from .estimators._mvlasso import MVLassoRegressor as MVLassoRegressor
from .estimators._path import alpha_grid as alpha_grid
from .estimators._path import penalized_path as penalized_path
from .estimators._penalized import PartiallyPenalizedMR as PartiallyPenalizedMR
from .estimators._penalized import PostLassoMR as PostLassoMR
from .estimators._penalized_cv import PartiallyPenalizedMRCV as PartiallyPenalizedMRCV
from .estimators._penalized_cv import PostLassoMRCV as PostLassoMRCV
from .estimators._selective import SelectiveInferenceMR as SelectiveInferenceMR
from .estimators._selector import CovariateSelector as CovariateSelector
from .estimators._simultaneous import SimultaneousInferenceMR as SimultaneousInferenceMR
from .estimators._thinning import DataThinningMR as DataThinningMR
from .estimators._weighted_median import WeightedMedianRegressor as WeightedMedianRegressor
from .exceptions import MRWarning as MRWarning
from .studies._pairs import analyze_pairs as analyze_pairs
