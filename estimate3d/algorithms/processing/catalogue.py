"""The algorithms that compute. `LoadExample` offers them in this order, so add at the end."""

from ..adjustfieldbook import AdjustFieldbook
from ..adjustgama import AdjustGama
from ..adjustnetwork import AdjustNetwork
from ..adjustscans import AdjustScans
from ..buildingcorners import BuildingCorners
from ..compareepochs import CompareEpochs
from ..estimate3dcoord import Estimate3dCoord
from ..fittargets import FitTargets
from ..fittransformation import FitTransformation
from ..fromlocal import FromLocal
from ..importfieldbook import ImportFieldbook
from ..intersection import Intersection
from ..plannetwork import PlanNetwork
from ..reducelevels import ReduceLevels
from ..reducesets import ReduceSets
from ..resection import Resection
from ..scansides import ScanSides
from ..tiedistances import TieDistances
from ..tolocal import ToLocal

ALGORITHMS = (
    Estimate3dCoord,
    Intersection,
    Resection,
    AdjustNetwork,
    PlanNetwork,
    AdjustGama,
    ToLocal,
    FromLocal,
    ImportFieldbook,
    ReduceSets,
    FitTargets,
    ScanSides,
    AdjustScans,
    BuildingCorners,
    TieDistances,
    AdjustFieldbook,
    ReduceLevels,
    CompareEpochs,
    FitTransformation,
)
