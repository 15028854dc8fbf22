"""The rules of packing lines that feed shipments."""
