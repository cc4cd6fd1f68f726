"""From readings to a cleaned, regular grid with its splits."""
