"""The page's steps. Each module holds the routes of one, and has a template of the same name."""
