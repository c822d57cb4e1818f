"""The trusted core: rechecks a certificate in exact and outward-rounded arithmetic."""
