"""The settings of each function of the API, with their types, for editors and type checkers.

`settings.py` defines them, and a test keeps the two alike.
"""

from __future__ import annotations

from typing import TypedDict


class _Report(TypedDict, total=False):
    title: str
    surveyor: str
    language: int


class _Tables(_Report, total=False):
    columns: str
    decimal: int
    encoding: str


class _Placed(_Tables, total=False):
    axes: int
    crs: str


class _Delivered(TypedDict, total=False):
    point_order: int


class _Drawn(_Placed, _Delivered, total=False):
    frame: int
    confidence: float
    tolerance: float
    ellipse_scale: float


class _Tested(_Drawn, total=False):
    scale: int
    significance: float | None
    outliers: int


class _Diagnosed(_Tested, total=False):
    exclude: str
    estimate_sigmas: bool


class _Angles(TypedDict, total=False):
    angle_unit: int
    sigma_angle: float


class _Distances(TypedDict, total=False):
    sigma_distance: float
    sigma_ppm: float


class _Levelled(TypedDict, total=False):
    sigma_levelling: float


class _Sighted(_Angles, total=False):
    sigma_centring: float
    sigma_height: float
    north: int
    refraction: float


class _Measured(_Sighted, _Distances, _Levelled, total=False):
    estimate_scale: bool
    estimate_constant: bool


class _Grid(TypedDict, total=False):
    geoid: str


class _Geoid(_Grid, total=False):
    estimate_geoid: bool


class _Site(TypedDict, total=False):
    site_height: float | None


class _Targets(TypedDict, total=False):
    sigma_target: float
    sigma_scanner: float


class Estimate3dCoord(_Angles, _Report, total=False):
    weight: bool
    tolerance: float
    confidence: float
    decimal: int


class Intersection(_Sighted, _Diagnosed, _Geoid, total=False):
    method: int


class Resection(_Measured, _Diagnosed, _Geoid, _Site, total=False):
    side: int


class AdjustNetwork(_Measured, _Diagnosed, _Geoid, _Site, total=False):
    datum: int


class PlanNetwork(_Measured, _Drawn, _Grid, total=False):
    datum: int
    significance: float | None


class AdjustGama(_Report, _Delivered, total=False):
    outliers: int
    tolerance: float
    significance: float | None
    ellipse_scale: float


class LocalSystem(_Placed, _Grid, _Delivered, total=False):
    origin_lon: float | None
    origin_lat: float | None
    origin_h: float | None
    false_e: float
    false_n: float


class ToLocal(LocalSystem, _Geoid, total=False):
    pass


class ImportFieldbook(_Report, total=False):
    length_unit: int
    encoding: str
    gnss: int


class AdjustFieldbook(AdjustNetwork, total=False):
    length_unit: int
    gnss: int


class ReduceSets(_Angles, _Distances, _Tables, total=False):
    outliers: int


class ReduceLevels(_Levelled, _Tables, total=False):
    sigma_distance: float
    significance: float | None
    crs: str


class FitTargets(_Tables, total=False):
    radius: float
    search: float
    scan: str
    resolution: float


class ScanSides(_Targets, _Placed, _Grid, total=False):
    frame: int
    confidence: float
    significance: float | None


class AdjustScans(_Targets, _Tested, _Geoid, total=False):
    levelled: bool
    datum: int


class BuildingCorners(_Tested, _Site, total=False):
    method: int
    sigma_point: float
    sigma_length: float
    sigma_square: float


class TieDistances(_Drawn, _Site, total=False):
    sigma_length: float


class CompareEpochs(_Measured, _Placed, _Grid, _Site, total=False):
    reference: str
    estimate_sigmas: bool
    outliers: int
    exclude: str
    frame: int
    scale: int
    confidence: float
    significance: float | None
    ellipse_scale: float
    length_unit: int
    gnss: int


class FitTransformation(_Placed, _Delivered, total=False):
    model: int
    sigma_point: float | None
    outliers: int
    exclude: str
    tolerance: float
    source_crs: str
    angle_unit: int
    scale: int
    confidence: float
    significance: float | None
    ellipse_scale: float
