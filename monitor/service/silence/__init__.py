"""Notice devices that stop: `cadence` learns each one's wait, `devices` judges, and `watch` keeps time."""
