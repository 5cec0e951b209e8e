import os

from hypothesis import settings

os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # so that no test speaks to the desktop

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
