"""Problems, suites and measured results."""
