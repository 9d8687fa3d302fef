"""Benchmarks and calibration studies. Each module runs as ``python -m benchmarks.NAME``."""
