"""Load curves for the reliability study."""

from gridstudies.network.schema.types import Column, Table

TABLES: tuple[Table, ...] = ()
SETTINGS: tuple[Column, ...] = ()
