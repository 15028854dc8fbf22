"""The software version, which every audit record of a schedule names."""

__version__ = "0.3.0"
