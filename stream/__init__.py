"""What moves: inputs, the engine, Kafka, views and the command line."""
