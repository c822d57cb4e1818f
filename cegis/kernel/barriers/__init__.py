"""What the barrier rule asks of its functions: the constraint sets, as data."""
