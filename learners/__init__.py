"""Learners: back ends that propose candidate functions."""
