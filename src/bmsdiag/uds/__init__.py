"""The one owner of the channel, and the typed BMS on top of it."""
