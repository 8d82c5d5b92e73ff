"""Simulated summary statistics, with the truth behind them; and two real studies to download."""

from ._cardiometabolic import fetch_cardiometabolic
from ._example import make_example
from ._gwas_files import SimulatedFiles, write_gwas_example
from ._lipoproteins import fetch_lipoproteins
from ._paper import make_scenario
from ._simulated import SimulatedData

__all__ = [
    "SimulatedData",
    "SimulatedFiles",
    "fetch_cardiometabolic",
    "fetch_lipoproteins",
    "make_example",
    "make_scenario",
    "write_gwas_example",
]
