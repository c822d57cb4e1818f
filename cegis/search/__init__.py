"""What every strategy shares, and the portfolio that runs their attempts."""
