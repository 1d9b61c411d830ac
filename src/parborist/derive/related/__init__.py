"""The attributes that attached rows give a unit: `exists`, `aggregate` and `sequence`."""
