"""The history: the tests that folders of run files hold."""
