"""Coordinates: `infer` decides which columns hold them and how, and `parse` reads them so."""
