"""Sets that no run leaves."""
