"""Reading, typing and counting on Spark. Only `choice` may be imported before it is chosen."""
