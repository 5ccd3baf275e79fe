import os

# `make test-brokers` sets it, having installed the brokers there.
collect_ignore = [] if "BROKER_TOOLS" in os.environ else ["test_brokers.py"]
