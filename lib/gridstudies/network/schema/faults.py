"""Settings of the fault study."""

from gridstudies.network.schema.types import Column, Table

TABLES: tuple[Table, ...] = ()
SETTINGS: tuple[Column, ...] = ()
