"""UDS requests and replies, and the BMS as typed values."""
