"""Turns the files and objects that people have into problems."""
