"""The lumped model: uniform gas volumes and a thermal network."""
