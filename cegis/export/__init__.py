"""Certificates in the formats of other tools."""
