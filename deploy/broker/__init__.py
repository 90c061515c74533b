"""Apache Kafka on loopback, for trying Tocsin and for its tests."""
