"""The rules of machines that run unattended, loaded by shared operators."""
