"""`label` on Spark. Executors mark their rows; only a local file takes them to the driver."""
