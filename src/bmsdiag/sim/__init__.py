"""The simulated BMS, reached only through a bus."""
