"""From a verdict to a design: the largest region, a tight deadline, and feedback laws."""
