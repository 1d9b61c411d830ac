"""Reading, typing and counting on Spark. Only `choice` can be imported without it."""
