"""Words and pictures. Nothing here decides anything."""
