"""The service, and the commands that talk to Kafka. Only this package knows Faust."""
