"""Busbar arrangements and candidate stations for splitting."""

from gridstudies.network.schema.types import Column, Table

TABLES: tuple[Table, ...] = ()
SETTINGS: tuple[Column, ...] = ()
