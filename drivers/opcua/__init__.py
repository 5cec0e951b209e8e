"""OPC UA. `settings`, `link`, `text`, `units` and `freshness` can be imported without asyncua, the extra."""
