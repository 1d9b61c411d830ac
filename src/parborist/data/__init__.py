"""Sources to typed tables; links; units."""
