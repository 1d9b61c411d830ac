"""Where events come from and go to: files, pipes, tables and brokers."""
