"""The compiled cores. Nothing here is public."""
