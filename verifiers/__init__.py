"""Verifiers: back ends that decide one obligation."""
