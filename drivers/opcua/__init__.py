"""OPC UA. Only `settings`, `link`, `units` and `freshness` can be imported without asyncua, the extra."""
