from datetime import timedelta

from bmsdiag.clock import Clock


class SkippingClock(Clock):
    """Real time, plus every sleep at once."""

    def __init__(self):
        self.skipped = 0.0

    def now(self):
        return super().now() + timedelta(seconds=self.skipped)

    def monotonic(self):
        return super().monotonic() + self.skipped

    def sleep(self, seconds):
        self.skipped += max(0.0, seconds)
