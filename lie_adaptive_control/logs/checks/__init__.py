"""Where a flight contradicts the way in which it was read. No check uses the estimator."""
