"""The families of instruments: each has a link that cuts frames and a base class for its drivers."""
