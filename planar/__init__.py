"""Euclidean circle, ring and sampling scans."""
