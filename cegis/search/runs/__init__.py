"""The attempts that follow the runs themselves: `falsify` refutes, and `funnels` proves."""
