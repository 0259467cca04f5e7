"""What every method shares: time, the log, the portfolio, exact linear algebra, error bounds."""
