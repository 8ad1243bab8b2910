"""Files: catalogs, saved results and exports."""
