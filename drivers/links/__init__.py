"""Getting bytes to an instrument and back, and knowing which question a reply answers."""
