"""Displays: each computes in a ``from_*`` method, keeps its numbers, and draws in ``plot``.

Drawing needs the ``plot`` extra. After it, ``figure_`` and ``ax_`` are matplotlib's objects.
"""

from ._attribution import AttributionDisplay
from ._balance import BalanceDisplay
from ._forest import ForestDisplay
from ._funnel import FunnelDisplay
from ._in_step import InStepDisplay
from ._inclusion import InclusionDisplay
from ._influence import InfluenceDisplay, LeaveOneOutDisplay
from ._mediation import MediationDisplay
from ._mse import MSEDisplay
from ._scatter import VariantScatterDisplay
from ._tuning import CVCurveDisplay, PathDisplay

__all__ = [
    "AttributionDisplay",
    "BalanceDisplay",
    "CVCurveDisplay",
    "ForestDisplay",
    "FunnelDisplay",
    "InStepDisplay",
    "InclusionDisplay",
    "InfluenceDisplay",
    "LeaveOneOutDisplay",
    "MSEDisplay",
    "MediationDisplay",
    "PathDisplay",
    "VariantScatterDisplay",
]
