"""The repairs that all formats share."""
