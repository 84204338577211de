"""From an adapter to a working set-up: the bitrate, the BMS, its profile, the quality of the link."""
