"""One small module a device."""
