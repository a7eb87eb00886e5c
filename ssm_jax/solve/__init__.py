"""Matrix equations behind a state-space model. Arrays only."""
