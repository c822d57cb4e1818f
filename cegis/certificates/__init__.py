"""Certificates as objects: how they are built, stored, migrated and put to the kernel."""
