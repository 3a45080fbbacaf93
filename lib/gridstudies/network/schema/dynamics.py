"""Machines and their controllers."""

from gridstudies.network.schema.types import Column, Table

TABLES: tuple[Table, ...] = ()
SETTINGS: tuple[Column, ...] = ()
