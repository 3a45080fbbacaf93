"""Settings for pytest's comparison of the notebooks' outputs."""


def pytest_collectstart(collector):
    # Progress bars go to standard error, and are not stored.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
