"""Converters, filters and measured spectra."""

from gridstudies.network.schema.types import Column, Table

TABLES: tuple[Table, ...] = ()
SETTINGS: tuple[Column, ...] = ()
