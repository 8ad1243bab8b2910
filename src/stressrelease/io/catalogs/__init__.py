"""Read earthquake catalogs.

Each source (delimited text, QuakeML, a data frame) becomes a table of text cells, and one set of
rules turns that table into a catalog.
"""

from stressrelease.io.catalogs._read import CatalogWarning, NonEarthquakeWarning, read_catalog

__all__ = ["CatalogWarning", "NonEarthquakeWarning", "read_catalog"]
