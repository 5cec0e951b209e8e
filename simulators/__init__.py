"""The far end of the wire. Start it through `daq.simulate`; nothing in here is public."""
