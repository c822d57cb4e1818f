"""What every strategy shares: its context, its options, and the gate that its answer passes."""
