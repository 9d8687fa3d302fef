"""Compiled searches along the streets."""
