"""CAN adapters and log files. Driver errors become our errors here."""
