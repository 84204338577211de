"""Recorded CAN traffic: frames from log files, and the ISO-TP messages in them."""
