"""The one schema: every table, column and setting of a case, with units and defaults.

A setting named `faults.loads` is the key `loads` in the section `[faults]` of `case.toml`.
"""

from gridstudies.network.schema import core, dynamics, faults, harmonics, reliability, stations
from gridstudies.network.schema.types import Column, Table

FORMAT_VERSION = 1

_PARTS = (core, reliability, harmonics, faults, stations, dynamics)
TABLES: dict[str, Table] = {table.name: table for part in _PARTS for table in part.TABLES}
SETTINGS: dict[str, Column] = {item.name: item for part in _PARTS for item in part.SETTINGS}
