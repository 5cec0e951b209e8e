"""The station: one owner of the bench for a whole day in the test bay."""
